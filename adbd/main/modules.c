/* The modules, in the order they start: who may come in, what they get, then the ways in. */
#include "adbd/main/modules.h"

#include "adbd/base/library.h"
#include "adbd/base/util.h"
#include "adbd/settings/module.h"
#include "config.h"

/* Each with the condition on which it is built in. A misspelt name fails the build. */
/* clang-format off */
#define MODULES(row) \
	row(vendor_module, CONFIG_ADBD_VENDOR_VARIABLES) \
	row(libraries_module, LOADS_ON_DEMAND) \
	row(identity_module, true) \
	row(banner_module, true) \
	row(android_module, CONFIG_ADBD_ANDROID) \
	row(environment_module, true) \
	row(login_module, true) \
	row(pam_module, CONFIG_ADBD_PAM) \
	row(state_module, CONFIG_ADBD_AUTH || CONFIG_ADBD_HELPERS) \
	row(audit_module, CONFIG_ADBD_AUTH) \
	row(auth_module, CONFIG_ADBD_AUTH) \
	row(approval_module, CONFIG_ADBD_AUTH) \
	row(admission_module, true) \
	row(limits_module, true) \
	row(dispatch_module, true) \
	row(link_process_module, true) \
	row(jdwp_module, CONFIG_ADBD_JDWP) \
	row(shell_module, CONFIG_ADBD_SHELL) \
	row(logs_module, CONFIG_ADBD_AUTH && CONFIG_ADBD_SHELL) \
	row(sync_module, CONFIG_ADBD_SYNC) \
	row(forward_module, CONFIG_ADBD_FORWARD) \
	row(device_module, CONFIG_ADBD_FORWARD) \
	row(datagram_module, CONFIG_ADBD_DATAGRAM) \
	row(reverse_module, CONFIG_ADBD_REVERSE) \
	row(reboot_module, CONFIG_ADBD_REBOOT) \
	row(root_module, CONFIG_ADBD_ROOT) \
	row(tcpip_module, CONFIG_ADBD_TCPIP) \
	row(remount_module, CONFIG_ADBD_REMOUNT) \
	row(reconnect_module, CONFIG_ADBD_RECONNECT) \
	row(speed_test_module, CONFIG_ADBD_SPEED_TEST) \
	row(framebuffer_module, CONFIG_ADBD_FRAMEBUFFER) \
	row(fs_bridge_module, CONFIG_ADBD_FS_BRIDGE) \
	row(bootloader_module, CONFIG_ADBD_BOOTLOADER) \
	row(helpers_module, CONFIG_ADBD_HELPERS) \
	row(activation_module, CONFIG_ADBD_SYSTEMD && CONFIG_ADBD_SOCKETS) \
	row(listener_module, CONFIG_ADBD_SOCKETS) \
	row(usb_module, CONFIG_ADBD_USB) \
	row(absent_usb_module, !CONFIG_ADBD_USB) \
	row(mdns_module, CONFIG_ADBD_MDNS) \
	row(pairing_module, CONFIG_ADBD_PAIRING) \
	row(control_module, CONFIG_ADBD_CONTROL) \
	row(notify_module, CONFIG_ADBD_SYSTEMD)
/* clang-format on */

#define DECLARE(name, condition) extern const struct module name;
#define ADDRESS(name, condition) (condition) ? &(name) : NULL,

MODULES(DECLARE)

/* Scripts that say --no-usb work with any build. */
static const char *check_no_usb(const char *text)
{
	bool on = true;

	setting_parse_bool(text, &on);
	return on ? "USB is not built in" : NULL;
}

static const char *absent_usb;

static const struct setting absent_usb_settings[] = {
	{ .name = "usb",
	  TEXT_IN(absent_usb),
	  .value_optional = true,
	  .check = check_no_usb,
	  .placeholder = "no",
	  HELP_ALL(WAYS_IN, "USB is not built in.") },
	{ 0 },
};

const struct module absent_usb_module = { .settings = absent_usb_settings };

void modules_add_built_in(void)
{
	static const struct module *const table[] = { MODULES(ADDRESS) };

	modules_add(table, ARRAY_SIZE(table));
}
