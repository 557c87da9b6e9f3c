/* The service table: one row for each file that offers services. */
#include "services/table.h"

#include "adbd/base/util.h"
#include "adbd/core/module.h"

/* clang-format off */
#define SERVICE_MODULES(row) \
	row(shell_module) \
	row(sync_module) \
	row(forward_module) \
	row(device_module) \
	row(datagram_module) \
	row(reverse_module) \
	row(reboot_module) \
	row(root_module) \
	row(tcpip_module) \
	row(remount_module) \
	row(reconnect_module) \
	row(speed_test_module) \
	row(framebuffer_module) \
	row(fs_bridge_module) \
	row(bootloader_module) \
	row(helpers_module)
/* clang-format on */

#define DECLARE(name) extern const struct module name OPTIONAL;
#define ADDRESS(name) &(name),

SERVICE_MODULES(DECLARE)

void services_add_built_in(void)
{
	static const struct module *const table[] = { SERVICE_MODULES(ADDRESS) };

	modules_add(table, ARRAY_SIZE(table));
}
