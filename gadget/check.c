/* Looks at the kernel, the controllers and our rights, and changes nothing. */
#include "gadget/check.h"

#include <errno.h>
#include <libaio.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/identity/identity.h"
#include "adbd/settings/checklist.h"
#include "gadget/binding_note.h"
#include "gadget/configfs.h"
#include "gadget/controller.h"
#include "gadget/extras.h"
#include "gadget/functionfs.h"
#include "gadget/history.h"
#include "gadget/mounts.h"
#include "gadget/options.h"
#include "gadget/quirks.h"
#include "gadget/sysfs.h"

/* The kernel's ready-made gadget, which takes its descriptors as module parameters. */
#define G_FFS "/sys/module/g_ffs"

#define MISCELLANEOUS_CLASS 0xef

#define MODULE_INDEX_LIMIT (16 * MIB)
#define ROLE_SWITCHES "/sys/class/usb_role"
/* The switch of Android's own gadget driver, which 3.x kernels have in place of configfs. */
#define ANDROID_ENABLE "android0/enable"
/* How long a host gets to finish an enumeration that is under way. */
#define SETTLE_STEPS 30
#define SETTLE_STEP_MS 100

static int check_class(const char *directory)
{
	char text[SYSFS_NAME_SIZE];
	unsigned long class = strtoul(sysfs_read(directory, "bDeviceClass", text), NULL, 0);

	if (!class)
		return 0;
	return say_problem(
		"the device class is 0x%02lx, so adb's libusb back end%s skips the board. "
		"Set %s/bDeviceClass to 0.",
		class, class == MISCELLANEOUS_CLASS ? ", if older than June 2025," : "", directory);
}

static int check_serial(const char *serial, const char *directory, const char *name)
{
	if (!*serial)
		return say_problem("the gadget has no serial string, so adb cannot name the board. "
				   "Set %s/%s.",
				   directory, name);
	if (strcmp(serial, identity_serial()) != 0)
		say_ok("over USB, hosts see the gadget's serial number instead: %s.", serial);
	return 0;
}

static char *read_serial(const char *gadget, char *serial)
{
	char strings[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE], language[SYSFS_NAME_SIZE] = "";

	serial[0] = '\0';
	sysfs_path(strings, gadget, "strings");
	while (!*serial && sysfs_next(strings, "", language))
		sysfs_read(sysfs_path(path, strings, language), "serialnumber", serial);
	return serial;
}

/* Among the attributes, only the link to a configuration leads to a MaxPower. */
static bool names_a_configuration(const char *os_desc)
{
	char path[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE] = "";

	while (sysfs_next(os_desc, "", name)) {
		if (sysfs_exists(sysfs_path(path, os_desc, name), "MaxPower"))
			return true;
	}
	return false;
}

static int check_os_descriptors(const char *gadget)
{
	char os_desc[SYSFS_PATH_SIZE], value[SYSFS_NAME_SIZE];

	sysfs_path(os_desc, gadget, "os_desc");
	if (strcmp(sysfs_read(os_desc, "use", value), "1") == 0 &&
	    strcmp(sysfs_read(os_desc, "qw_sign", value), "MSFT100") == 0 &&
	    names_a_configuration(os_desc))
		return 0;
	return say_problem(
		"the gadget does not use os_desc, so Windows finds no driver for adb. In "
		"%s, write 1 to use and MSFT100 to qw_sign, and link the configuration.",
		os_desc);
}

/* For a gadget that adbd joins or borrows, and so cannot mend. */
static int check_gadget_descriptors(const char *gadget)
{
	char serial[SYSFS_NAME_SIZE];
	int faults;

	if (!CONFIG_ADBD_REPORT)
		return 0;
	faults = check_class(gadget);
	faults += check_serial(read_serial(gadget, serial), gadget, "strings/0x409/serialnumber");
	return faults + check_os_descriptors(gadget);
}

static int check_g_ffs_descriptors(void)
{
	static const char parameters[] = G_FFS "/parameters";
	char serial[SYSFS_NAME_SIZE];
	int faults = check_class(parameters);

	sysfs_read(parameters, "iSerialNumber", serial);
	faults += check_serial(strcmp(serial, "(null)") == 0 ? "" : serial, parameters,
			       "iSerialNumber");
	return faults +
	       say_problem("g_ffs has no os_desc, so Windows finds no driver for adb. Other "
			   "hosts do not mind; a gadget in configfs serves them all.");
}

static bool file_mentions(const char *path, const char *word)
{
	struct buffer content = { 0 };
	bool found = read_whole_file(path, &content, MODULE_INDEX_LIMIT) == 0 && content.length &&
		     memmem(content.data, content.length, word, strlen(word));

	buffer_free(&content);
	return found;
}

static int check_aio(void)
{
	io_context_t context = NULL;
	int error = io_setup(1, &context);

	if (error)
		return say_problem(
			"asynchronous I/O does not work (%s). Build the kernel with CONFIG_AIO=y, "
			"and see that fs.aio-max-nr is not used up.",
			strerror(-error));
	io_destroy(context);
	return 0;
}

/* Whether the kernel has the function `kind` loaded, built in, or installed as a module. */
static bool kernel_has(const char *kind, const char *symbol_prefix)
{
	char directory[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE], word[SYSFS_NAME_SIZE];
	struct utsname system;

	uname(&system);
	sysfs_path(directory, "/lib/modules", system.release);
	snprintf(word, sizeof(word), "usb_f_%s", kind);
	if (sysfs_exists("/sys/module", word))
		return true;
	snprintf(word, sizeof(word), "/usb_f_%s.ko", kind);
	if (file_mentions(sysfs_path(path, directory, "modules.builtin"), word) ||
	    file_mentions(sysfs_path(path, directory, "modules.dep"), word))
		return true;
	/* Built in, it shows itself nowhere else until it is in use. */
	snprintf(word, sizeof(word), " %s_alloc_inst", symbol_prefix);
	return file_mentions("/proc/kallsyms", word);
}

static int check_kernel(void)
{
	if (file_mentions("/proc/filesystems", "functionfs") || kernel_has("fs", "ffs"))
		return say_ok("the kernel has FunctionFS.");
	return say_problem("found no FunctionFS in the kernel, and no usb_f_fs module in "
			   "/lib/modules. Install the kernel's modules, or build it with "
			   "CONFIG_USB_CONFIGFS and CONFIG_USB_CONFIGFS_F_FS.");
}

static int check_rights(void)
{
	char root[SYSFS_PATH_SIZE];

	if (geteuid() != 0)
		return say_problem(
			"only root can make a gadget. Start adbd as root (the user setting "
			"confines its services), or mount FunctionFS for this user "
			"at " USB_USUAL_MOUNT ".");
	if (configfs_find(root) && access(root, W_OK) < 0)
		return say_problem("%s: %s. Mount configfs for writing.", root, strerror(errno));
	return 0;
}

/* A role switch is named after its controller. An empty name stands for any. */
static int check_roles(const char *controller)
{
	char name[SYSFS_NAME_SIZE] = "", port[SYSFS_PATH_SIZE], role[SYSFS_NAME_SIZE];
	int faults = 0;

	while (sysfs_next(ROLE_SWITCHES, controller, name)) {
		sysfs_read(sysfs_path(port, ROLE_SWITCHES, name), "role", role);
		if (strcmp(role, "host") == 0)
			faults += say_problem(
				"a port is in host mode. Write \"device\" to %s/role.", port);
	}
	return faults;
}

static int report_missing_controller(void)
{
	int faults = check_roles("");

	return faults ? faults
		      : say_problem(
				"there is no USB device controller in /sys/class/udc. The port "
				"may be in host mode: set dr_mode to \"peripheral\" or \"otg\" in "
				"the device tree (on a Raspberry Pi, dtoverlay=dwc2), and load "
				"the controller's driver.");
}

static bool stays_unconfigured(const char *name, char *state)
{
	for (int i = 0; i < SETTLE_STEPS; i++) {
		if (strcmp(controller_attribute(name, "state", state), "addressed") != 0)
			return false;
		poll(NULL, 0, SETTLE_STEP_MS);
	}
	return true;
}

static int report_bound(const char *name)
{
	char state[SYSFS_NAME_SIZE];
	bool configured;

	if (!controller_exists(name))
		return say_problem("the gadget's controller %s is gone. Is its port in host mode?",
				   name);
	if (stays_unconfigured(name, state))
		return say_problem(
			"a host sees the gadget on %s, but has not configured it. The host may "
			"lack a driver or the power, or the controller room for all the functions.",
			name);
	configured = strcmp(state, "configured") == 0;
	if (!configured && check_roles(name))
		return 1;
	return say_ok("the gadget is on the controller %s, whose state is \"%s\".%s", name, state,
		      configured ? ""
				 : " If a host is plugged in, try another cable (some carry only "
				   "power) and the board's other port.");
}

static int check_controller(const char *wanted, const char *gadget)
{
	char name[SYSFS_NAME_SIZE], choices[CONTROLLER_TEXT_SIZE];

	if (!controller_list(choices))
		return report_missing_controller();
	if (*sysfs_read(gadget, "UDC", name))
		return report_bound(name);
	if (controller_choose(wanted, NULL, 0, name))
		return say_ok("the controller %s is free.", name) + check_roles(name);
	if (wanted && !controller_exists(wanted))
		return say_problem("there is no controller called %s. Choose from: %s.", wanted,
				   choices);
	return say_problem(
		"another gadget holds the controller: %s. Join it with usb-gadget = NAME, or "
		"unbind it; a module such as g_ether cannot be joined, and must be unloaded.",
		choices);
}

static int check_enough_controllers(size_t needed)
{
	char choices[CONTROLLER_TEXT_SIZE];
	size_t count = controller_list(choices);

	if (!count || count >= needed)
		return 0;
	return say_problem("usb is given %zu times, but this board has only: %s.", needed, choices);
}

static int check_extra(const char *gadget, const struct extra *extra)
{
	const char *problem = extra_file_problem(extra);
	char name[SYSFS_NAME_SIZE];

	if (extra_is_linked(gadget, extra))
		return say_ok("the gadget has %s.", extra->text);
	if (problem)
		return say_problem("usb-function %s: %s.", extra->text, problem);
	if (!kernel_has(extra->kind, extra->file ? "fsg" : extra->kind))
		return say_problem("usb-function %s needs the module usb_f_%s, which is missing.",
				   extra->text, extra->kind);
	if (*sysfs_read(gadget, "UDC", name))
		return say_problem(
			"the running adbd goes without %s. If it has that setting, its log "
			"says why; the controller may have too few endpoints.",
			extra->text);
	return say_ok("the kernel has %s.", extra->kind);
}

static int check_own(const char *wanted, unsigned int index)
{
	char root[SYSFS_PATH_SIZE], gadget[SYSFS_PATH_SIZE];
	char name[SYSFS_NAME_SIZE];
	const char *problem;
	struct extra extra;
	int faults;

	configfs_find(root);
	configfs_our_name(name, index);
	if (sysfs_exists(ANDROID_USB_CLASS, ANDROID_ENABLE))
		return say_problem(
			"this kernel's android_usb driver holds the controller. Have a script "
			"enable its ffs function, and mount FunctionFS at " USB_USUAL_MOUNT ".");
	problem = configfs_second_gadget_problem(root, index);
	if (problem)
		return say_problem("%s.", problem);
	faults = check_controller(wanted, sysfs_path(gadget, root, name));
	for (size_t i = 0; CONFIG_ADBD_USB_FUNCTIONS && !index && usb_options_extra(i, &extra); i++)
		faults += check_extra(gadget, &extra);
	return faults;
}

static int check_joined(const char *wanted)
{
	char root[SYSFS_PATH_SIZE], gadget[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE];
	char name[SYSFS_NAME_SIZE] = "";
	int faults;

	if (!configfs_find(root) || !sysfs_exists(root, usb_options.gadget))
		return say_problem("there is no gadget %s in %s. Make it, or drop usb-gadget.",
				   usb_options.gadget, root);
	faults = check_controller(wanted, sysfs_path(gadget, root, usb_options.gadget));
	if (!sysfs_next(sysfs_path(path, gadget, "configs"), "", name))
		faults += say_problem("there is no configuration in %s to join.", path);
	return faults + check_gadget_descriptors(gadget);
}

static int check_borrowed_binding(const char *wanted, const char *mount, const char *gadget)
{
	char name[SYSFS_NAME_SIZE];
	/* The endpoints are there only while a daemon has the function open. */
	bool served = sysfs_exists(mount, "ep1");

	if (*sysfs_read(gadget, "UDC", name))
		return report_bound(name);
	if (!served && *binding_note_read(mount, name))
		return check_controller(name, gadget);
	if (!served && usb_options.bind)
		return check_controller(wanted, gadget);
	return say_problem(
		"nobody has bound the gadget. Its script must write a controller's name to "
		"%s/UDC once adbd runs; if it does not, start adbd with usb-bind.",
		gadget);
}

/* Only the controllers tell whether a gadget outside configfs is bound. */
static int check_unseen_gadget(const char *mount)
{
	char name[SYSFS_NAME_SIZE] = "", holder[SYSFS_NAME_SIZE];
	bool g_ffs = sysfs_exists(G_FFS, "");
	int faults = CONFIG_ADBD_REPORT && g_ffs ? check_g_ffs_descriptors() : 0;

	if (g_ffs && !sysfs_exists(mount, "ep1"))
		return faults + say_ok("g_ffs will bind itself when adbd starts.");
	while (sysfs_next(controller_class, "", name)) {
		if (*controller_holder(name, holder) && (!g_ffs || strcmp(holder, "g_ffs") == 0))
			return faults + report_bound(name);
	}
	return faults +
	       say_problem("nobody has bound the gadget behind %s, and it is in no mounted "
			   "configfs. Its script must bind it once adbd runs.",
			   mount);
}

static int check_borrowed(const char *wanted, const char *mount)
{
	char instance[SYSFS_PATH_SIZE], gadget[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE];
	int faults;

	if (!functionfs_is_mounted(mount))
		return say_problem(
			"no FunctionFS is mounted at %s. Mount it, or drop usb-functionfs.", mount);
	if (access(sysfs_path(path, mount, "ep0"), R_OK | W_OK) < 0)
		return say_problem("%s: %s. Start adbd as root, or mount it with uid=%u.", path,
				   strerror(errno), (unsigned int)geteuid());
	say_ok("adbd will use %s.", mount);
	if (strcmp(sysfs_read(ANDROID_USB_CLASS, ANDROID_ENABLE, path), "0") == 0)
		return say_problem("the android_usb gadget is off. Write 1 to " ANDROID_USB_CLASS
				   "/" ANDROID_ENABLE ".");
	if (!controller_exists(NULL))
		return report_missing_controller();
	if (!mounts_find("functionfs", mount, instance) || !configfs_find_gadget(instance, gadget))
		return check_unseen_gadget(mount);
	faults = check_borrowed_binding(wanted, mount, gadget);
	if (!configfs_is_linked(gadget, instance))
		faults += say_problem("%s/functions/ffs.%s is linked into no configuration.",
				      gadget, instance);
	return faults + check_gadget_descriptors(gadget);
}

static int check_port(const char *wanted, unsigned int index)
{
	const char *mount = usb_options_mount();
	char reason[HISTORY_REASON_SIZE];
	int faults;

	if (index || (!mount && !usb_options.gadget))
		faults = check_own(wanted, index);
	else
		faults = mount ? check_borrowed(wanted, mount) : check_joined(wanted);
	/* The running daemon may know a cause that these checks miss. */
	if (CONFIG_ADBD_REPORT && !faults && history_is_waiting(index, reason))
		faults = say_problem("the running adbd is not on the bus: %s.", reason);
	return faults;
}

static void describe_controllers(void)
{
	char name[SYSFS_NAME_SIZE] = "", state[SYSFS_NAME_SIZE], holder[SYSFS_NAME_SIZE];
	char speed[SYSFS_NAME_SIZE], best[SYSFS_NAME_SIZE];
	char driver[SYSFS_NAME_SIZE], quirks[QUIRKS_TEXT_SIZE];

	while (sysfs_next(controller_class, "", name)) {
		say_fact("controller", "%s: %s; speed %s of %s; gadget %s", name,
			 controller_attribute(name, "state", state),
			 controller_attribute(name, "current_speed", speed),
			 controller_attribute(name, "maximum_speed", best),
			 *controller_holder(name, holder) ? holder : "none");
		say_fact("driver", "%s; quirks: %s", controller_driver(name, driver),
			 quirks_describe(quirks, quirks_of(name)));
	}
	say_fact("android_usb", "%s", sysfs_exists(ANDROID_USB_CLASS, "") ? "yes" : "no");
}

int usb_check(void)
{
	const char *wanted[USB_MAX_PORTS];
	const char *mount = usb_options_mount();
	int count = usb_options_controllers(wanted);
	int faults;

	if (count <= 0)
		return count ? say_problem("the USB settings contradict each other.")
			     : say_ok("USB is turned off.");
	if (CONFIG_ADBD_REPORT && checklist_includes_facts) {
		describe_controllers();
		history_report();
	}
	faults = check_aio();
	if (!mount || count > 1) {
		faults += check_kernel();
		faults += check_rights();
	}
	faults += check_enough_controllers((size_t)count);
	if (usb_options_extra_count() && (mount || usb_options.gadget))
		faults += say_problem(USB_EXTRAS_NEED_OWN ".");
	for (int i = 0; i < count; i++)
		faults += check_port(wanted[i], (unsigned int)i);
	return faults;
}
