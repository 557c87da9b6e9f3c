/* Settings, the choice of a controller, binding and closing, with files in place of the kernel. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/text.h"
#include "gadget/controller.h"
#include "gadget/descriptors.h"
#include "gadget/options.h"
#include "gadget/port.h"
#include "selftest/unit/gadget/fake_controller.h"
#include "selftest/unit/gadget/scratch.h"
#include "selftest/unit/suite.h"

static const char *wanted[USB_MAX_PORTS];
static char class_directory[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE];
static struct fake_controller bus;
static struct port port = {
	.reserved = wanted,
	.kind = &port_own,
	.function = { .control.fd = -1, .completions.fd = -1, .in = -1, .out = -1 },
};

static void set_up(void)
{
	scratch_make();
	controller_class = sysfs_path(class_directory, scratch, "udc");
	unsetenv("ADBD_GADGET_UDC");
}

static const char *set(const char *setting_name, const char *value)
{
	const struct setting *setting = usb_settings;

	while (strcmp(setting->name, setting_name) != 0)
		setting++;
	return setting_assign(setting, value);
}

static void ignore_binding(struct cable *cable UNUSED, bool bound UNUSED)
{
}

static void open_port_on_fake(unsigned int quirks)
{
	static const struct cable_owner owner = { .binding_seen = ignore_binding };
	const struct cable_tuning tuning = usb_options_tuning();

	fake_init(&bus, 1, quirks, 512);
	scratch_write("gadget/UDC", "");
	sysfs_path(port.place.gadget, scratch, "gadget");
	ck_assert_int_eq(cable_open(&port.cable, &bus.endpoints, &owner, &tuning), 0);
}

START_TEST(real_controllers_come_before_virtual_and_taken_ones_never)
{
	const char *const reserved[] = { NULL, "fe980000.usb" };

	ck_assert(!controller_choose(NULL, NULL, 0, name));
	scratch_write("udc/ci_hdrc.0/uevent", "USB_UDC_NAME=ci\nUSB_UDC_DRIVER=g_ether\n");
	scratch_write("udc/dummy_udc.0/uevent", "USB_UDC_NAME=dummy\n");
	scratch_write("udc/fe980000.usb/uevent", "USB_UDC_NAME=dwc2\n");
	ck_assert(controller_choose(NULL, NULL, 0, name));
	ck_assert_str_eq(name, "fe980000.usb");
	ck_assert(controller_choose(NULL, reserved, ARRAY_SIZE(reserved), name));
	ck_assert_str_eq(name, "dummy_udc.0");
	ck_assert(!controller_choose("ci_hdrc.0", NULL, 0, name));
}
END_TEST

START_TEST(a_port_leaves_the_last_controller_of_another_alone)
{
	struct port second = { .index = 1, .reserved = wanted };

	scratch_write("udc/fe980000.usb/uevent", "");
	wanted[0] = port.controller;
	ck_assert_int_eq(port_choose_controller(&port), PROGRESS_DONE);
	ck_assert_int_eq(port_choose_controller(&second), PROGRESS_WAITING);
	ck_assert_int_eq(port_choose_controller(&port), PROGRESS_DONE);
}
END_TEST

/* Only that outcome keeps the attempt's own mounts from prompting the next one for ever. */
START_TEST(a_denied_step_counts_as_a_failed_attempt)
{
	ck_assert_int_eq(port_fail(&port, -EPERM, "set up AIO"), PROGRESS_RETRY);
}
END_TEST

static int make_function_files(void)
{
	int directory = open(scratch, O_RDONLY | O_DIRECTORY);

	scratch_write("ep1", "");
	scratch_write("ep2", "");
	ck_assert_int_eq(mkfifoat(directory, "ep0", 0600), 0);
	ck_assert_int_eq(loop_open(), 0);
	return directory;
}

/* Plain files answer the ioctl as an older 64-bit kernel answers a 32-bit program. */
START_TEST(without_the_ioctl_the_packet_size_follows_the_speed)
{
	struct functionfs function;
	struct endpoints *endpoints = &function.endpoints;
	int directory = make_function_files();

	scratch_write("udc/a.usb/current_speed", "UNKNOWN\n");
	name[0] = '\0';
	ck_assert_int_eq(functionfs_open(&function, directory, name), 0);
	ck_assert_int_eq(endpoints->ops->packet_size(endpoints), -EAGAIN);
	scratch_write("udc/b.usb/current_speed", "high-speed\n");
	ck_assert_int_eq(endpoints->ops->packet_size(endpoints), 512);
	scratch_write("udc/a.usb/current_speed", "full-speed\n");
	ck_assert_int_eq(endpoints->ops->packet_size(endpoints), 64);
	scratch_write("udc/c.usb/current_speed", "super-speed-plus\n");
	text_copy(name, sizeof(name), "c.usb");
	ck_assert_int_eq(endpoints->ops->packet_size(endpoints), 1024);
	functionfs_close(&function, false);
}
END_TEST

/* The name could not be read at the binding, for want of a descriptor. */
START_TEST(a_reenumeration_learns_which_controller_to_return_to)
{
	ck_assert_int_eq(port_open_function(&port, make_function_files()), 0);
	scratch_write("gadget/UDC", "a.usb\n");
	sysfs_path(port.place.gadget, scratch, "gadget");
	ck_assert_int_eq(port.cable.owner->reenumerate(&port.cable), 0);
	ck_assert_str_eq(port.controller, "a.usb");
	port_close_function(&port, false);
}
END_TEST

START_TEST(musb_gets_reads_for_two_whole_payloads)
{
	struct cable_tuning tuning;

	ck_assert_uint_eq(usb_options_tuning().max_payload, ADB_MAX_PAYLOAD);
	scratch_write("udc/musb-hdrc.1.auto/uevent", "");
	tuning = usb_options_tuning();
	ck_assert_uint_gt(tuning.max_payload, 65536);
	ck_assert_uint_gt(tuning.spare_reads, 2 * tuning.max_payload / 512);
	ck_assert_uint_le(tuning.spare_reads, CABLE_MAX_SPARE_READS);
}
END_TEST

START_TEST(a_bind_that_fails_at_first_is_tried_again)
{
	char path[SYSFS_PATH_SIZE];

	open_port_on_fake(0);
	port.must_bind = true;
	ck_assert_int_eq(port_advance(&port), PROGRESS_WAITING);
	scratch_write("udc/a600000.dwc3/uevent", "");
	/* Writing to this fails, as it does to the UDC file of a controller that is not ready. */
	unlink(sysfs_path(path, port.place.gadget, "UDC"));
	ck_assert_int_eq(symlink("/dev/full", path), 0);
	ck_assert_int_eq(port_advance(&port), PROGRESS_RETRY);
	unlink(path);
	scratch_write("gadget/UDC", "");
	ck_assert_int_eq(port_advance(&port), PROGRESS_DONE);
	ck_assert_str_eq(sysfs_read(port.place.gadget, "UDC", name), "a600000.dwc3");
	port_close_function(&port, true);
}
END_TEST

START_TEST(closing_gives_up_on_requests_that_never_complete)
{
	open_port_on_fake(QUIRK_LOSES_REQUESTS);
	bus.enabled = true;
	fake_event(&bus, FUNCTIONFS_ENABLE);
	cable_handle_events(&port.cable);
	fake_disable(&bus);
	fake_give_back(&bus);
	port_close_function(&port, true);
	ck_assert_uint_eq(bus.cancels, 0);
	/* The kernel may still write to it. */
	ck_assert_int_eq(bus.lost.transfers[0].request->state, REQUEST_ORPHANED);
}
END_TEST

START_TEST(the_last_no_cancels_what_came_before_it)
{
	ck_assert_int_eq(usb_options_controllers(wanted), 1);
	set("usb", "one");
	set("usb", "no");
	ck_assert_int_eq(usb_options_controllers(wanted), 0);
	set("usb", "yes");
	set("usb", "two");
	ck_assert_int_eq(usb_options_controllers(wanted), 2);
	ck_assert_ptr_null(wanted[0]);
	ck_assert_str_eq(wanted[1], "two");
	set("usb", "two");
	ck_assert_int_eq(usb_options_controllers(wanted), -EINVAL);
}
END_TEST

START_TEST(bad_values_are_refused)
{
	ck_assert_ptr_nonnull(set("usb", "../udc"));
	ck_assert_ptr_nonnull(set("usb-gadget", "g*"));
	ck_assert_ptr_nonnull(set("usb-vendor-id", "18d11"));
	ck_assert_ptr_nonnull(set("usb-vendor-id", "0x"));
	ck_assert_ptr_nonnull(set("usb-device-version", "010a"));
	ck_assert_ptr_nonnull(set("usb-max-speed", "low"));
	for (int i = 0; i < USB_MAX_PORTS; i++)
		set("usb", "yes");
	ck_assert_int_eq(usb_options_controllers(wanted), USB_MAX_PORTS);
	set("usb", "yes");
	ck_assert_int_eq(usb_options_controllers(wanted), -EINVAL);
}
END_TEST

/* The board's kernels accept the first dialect, so only this sees the others. */
START_TEST(descriptors_for_older_kernels_are_whole)
{
	uint8_t blob[DESCRIPTORS_MAX_SIZE];

	ck_assert_uint_eq(descriptors_encode(blob, DESCRIPTORS_OLD_OS_VERSION), 228);
	ck_assert_uint_eq(get_le32(blob + 4), 228);
	ck_assert_uint_eq(get_le16(blob + 109 + 5), 1);
	ck_assert_uint_eq(get_le16(blob + 109 + 35 + 5), 1);
	ck_assert_uint_eq(descriptors_encode(blob, DESCRIPTORS_WITHOUT_OS), 105);
	ck_assert_uint_eq(get_le32(blob + 8), 0x07);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, scratch_remove);
	tcase_add_test(tests, real_controllers_come_before_virtual_and_taken_ones_never);
	tcase_add_test(tests, a_port_leaves_the_last_controller_of_another_alone);
	tcase_add_test(tests, a_denied_step_counts_as_a_failed_attempt);
	tcase_add_test(tests, without_the_ioctl_the_packet_size_follows_the_speed);
	tcase_add_test(tests, a_reenumeration_learns_which_controller_to_return_to);
	tcase_add_test(tests, musb_gets_reads_for_two_whole_payloads);
	tcase_add_test(tests, a_bind_that_fails_at_first_is_tried_again);
	tcase_add_test(tests, closing_gives_up_on_requests_that_never_complete);
	tcase_add_test(tests, the_last_no_cancels_what_came_before_it);
	tcase_add_test(tests, bad_values_are_refused);
	tcase_add_test(tests, descriptors_for_older_kernels_are_whole);
}
