/* Builds gadgets in configfs, and takes them apart. */
#include "gadget/configfs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/identity/identity.h"
#include "gadget/extras.h"
#include "gadget/mounts.h"
#include "gadget/options.h"

#define USUAL_MOUNT "/sys/kernel/config"
#define STRINGS "strings/0x409"
#define FUNCTION "functions/ffs.%s"
#define OS_LINK "os_desc/c.1"
#define MOUNT_FLAGS (MS_NOSUID | MS_NODEV | MS_NOEXEC)
#define NUMBER_SIZE 16

void configfs_our_name(char *name, unsigned int index)
{
	snprintf(name, SYSFS_NAME_SIZE, index ? "adbd%u" : "adbd", index + 1);
}

bool configfs_find(char *root)
{
	char mount_point[SYSFS_PATH_SIZE] = USUAL_MOUNT;

	if (!sysfs_exists(mount_point, "usb_gadget"))
		mounts_find("configfs", NULL, mount_point);
	return access(sysfs_path(root, mount_point, "usb_gadget"), F_OK) == 0;
}

int configfs_mount(void)
{
	char mount_point[SYSFS_PATH_SIZE];

	if (mounts_find("configfs", NULL, mount_point))
		return 0;
	return mount("configfs", USUAL_MOUNT, "configfs", MOUNT_FLAGS, NULL) < 0 && errno != EBUSY
		       ? -errno
		       : 0;
}

static char *function_path(char *path, const struct gadget_function *function)
{
	char name[SYSFS_PATH_SIZE];

	snprintf(name, sizeof(name), FUNCTION, function->instance);
	return sysfs_path(path, function->gadget, name);
}

bool configfs_is_ours(const struct gadget_function *function)
{
	return strcmp(sysfs_name(function->gadget), function->instance) == 0;
}

/*
 * The kernel mounts an instance only once, which is what keeps a second daemon out. The lock just
 * tells a live holder from a dying one, so a stranger who takes it gains nothing. The instance's
 * own directory serves as the mount point, as it is the one that is sure to exist.
 */
static int take_hold(struct gadget_function *function, const char *path)
{
	bool contested;

	/* In case a daemon was killed in the instant between the two calls below. */
	umount2(path, MNT_DETACH);
	function->lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (function->lock < 0)
		return -errno;
	contested = flock(function->lock, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK;
	if (mount(function->instance, path, "functionfs", MOUNT_FLAGS, NULL) < 0)
		return contested ? -EALREADY : -errno;
	function->mount = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	umount2(path, MNT_DETACH);
	return function->mount < 0 ? -errno : 0;
}

size_t configfs_count_functions(const char *gadget)
{
	char functions[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE] = "";
	size_t count = 0;

	sysfs_path(functions, gadget, "functions");
	while (*gadget && sysfs_next(functions, "", name))
		count++;
	return count;
}

/* Someone else may have given a gadget our name. Theirs would have functions of its own. */
static int make_our_gadget(const struct gadget_function *function)
{
	char functions[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE] = "";
	const char *ours = sysfs_name(function_path(path, function));

	sysfs_path(functions, function->gadget, "functions");
	while (sysfs_next(functions, "", name)) {
		if (strcmp(name, ours) != 0 && !(CONFIG_ADBD_USB_FUNCTIONS && extras_own(name)))
			return -EEXIST;
	}
	return sysfs_make_directory(function->gadget, "");
}

int configfs_claim(struct gadget_function *function)
{
	char path[SYSFS_PATH_SIZE];
	int error = configfs_is_ours(function) ? make_our_gadget(function) : 0;

	function->lock = function->mount = -1;
	if (error)
		return error;
	error = sysfs_make_directory(function_path(path, function), "");
	if (!error)
		error = take_hold(function, path);
	if (error == -EALREADY || error == -EBUSY)
		close_fd(&function->lock);
	else if (error)
		configfs_remove(function);
	return error;
}

static const char *hexadecimal(char *text, const char *digits)
{
	snprintf(text, NUMBER_SIZE, "0x%04lx", strtoul(digits, NULL, 16) & 0xffff);
	return text;
}

static void limit_speed(const char *gadget)
{
	char speed[SYSFS_NAME_SIZE];

	if (usb_options.max_speed) {
		snprintf(speed, sizeof(speed), "%s-speed", usb_options.max_speed);
		if (sysfs_write(gadget, "max_speed", speed) < 0)
			log_warning("usb: this kernel cannot apply usb-max-speed");
	} else if (text_list_has("full-speed high-speed", sysfs_read(gadget, "max_speed", speed))) {
		/* An earlier daemon's limit, in a gadget that an open serial port has kept. */
		sysfs_write(gadget, "max_speed", "super-speed");
	}
}

static int write_attributes(const char *gadget, const char *serial)
{
	char vendor[NUMBER_SIZE], product[NUMBER_SIZE], version[NUMBER_SIZE], power[NUMBER_SIZE];
	bool first_port = strcmp(sysfs_name(gadget), "adbd") == 0;
	const char *const attributes[][2] = {
		/* Newer kernels choose it themselves; older ones would send a 0. */
		{ "bcdUSB", "0x0200" },
		{ "idVendor", hexadecimal(vendor, usb_options.vendor_id) },
		{ "idProduct", hexadecimal(product, usb_options_product_id(first_port)) },
		{ "bcdDevice", hexadecimal(version, usb_options.device_version) },
		{ STRINGS "/serialnumber", serial },
		{ STRINGS "/manufacturer", usb_options.manufacturer },
		{ STRINGS "/product",
		  usb_options.product ? usb_options.product : identity_model() },
		{ USB_CONFIGURATION "/MaxPower", power },
		{ USB_CONFIGURATION "/bmAttributes", usb_options.self_powered ? "0xc0" : "0x80" },
		{ "os_desc/b_vendor_code", "1" },
		{ "os_desc/qw_sign", "MSFT100" },
		{ "os_desc/use", "1" },
	};
	int error = 0;

	snprintf(power, sizeof(power), "%u", usb_options.max_power);
	for (size_t i = 0; i < ARRAY_SIZE(attributes) && !error; i++) {
		error = sysfs_write(gadget, attributes[i][0], attributes[i][1]);
		if (error)
			log_error("usb: the kernel refuses %s = %s", attributes[i][0],
				  attributes[i][1]);
	}
	return error;
}

int configfs_describe(const struct gadget_function *function, const char *serial)
{
	const char *gadget = function->gadget;
	char configuration[SYSFS_PATH_SIZE];
	int error = sysfs_make_directory(gadget, STRINGS);

	if (!error)
		error = sysfs_make_directory(gadget, USB_CONFIGURATION);
	if (!error)
		error = write_attributes(gadget, serial);
	if (!error)
		limit_speed(gadget);
	return error ? error
		     : sysfs_make_link(gadget, OS_LINK,
				       sysfs_path(configuration, gadget, USB_CONFIGURATION));
}

/* Steps through a gadget's configurations. `path` starts empty. */
static bool next_configuration(const char *gadget, char *path)
{
	char configurations[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE];

	text_copy(name, sizeof(name), sysfs_name(path));
	return sysfs_next(sysfs_path(configurations, gadget, "configs"), "", name) &&
	       *sysfs_path(path, configurations, name);
}

int configfs_link(const struct gadget_function *function, const char *found_on)
{
	char configuration[SYSFS_PATH_SIZE] = "", target[SYSFS_PATH_SIZE], name[SYSFS_PATH_SIZE];
	int error = -ENOENT;

	snprintf(name, sizeof(name), "ffs.%s%s%s", function->instance, *found_on ? "@" : "",
		 found_on);
	while (next_configuration(function->gadget, configuration)) {
		error = sysfs_make_link(configuration, name, function_path(target, function));
		if (error)
			break;
	}
	return error;
}

/* A link may have any name, so its target decides. */
bool configfs_is_linked(const char *gadget, const char *instance)
{
	char configuration[SYSFS_PATH_SIZE] = "", path[SYSFS_PATH_SIZE], target[SYSFS_PATH_SIZE];

	while (next_configuration(gadget, configuration)) {
		for (char name[SYSFS_NAME_SIZE] = ""; sysfs_next(configuration, "", name);) {
			ssize_t length = readlink(sysfs_path(path, configuration, name), target,
						  sizeof(target) - 1);
			const char *found;

			target[length < 0 ? 0 : length] = '\0';
			found = text_after(sysfs_name(target), "ffs.");
			if (found && strcmp(found, instance) == 0)
				return true;
		}
	}
	return false;
}

/* Stores the controller that the links' names record, if any. */
static void remove_links(const struct gadget_function *function, char *found_on)
{
	char configuration[SYSFS_PATH_SIZE] = "", target[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE];
	const char *prefix = sysfs_name(function_path(target, function));

	found_on[0] = '\0';
	while (next_configuration(function->gadget, configuration)) {
		for (char name[SYSFS_NAME_SIZE] = ""; sysfs_next(configuration, prefix, name);) {
			const char *at = strchr(name, '@');

			if (at)
				text_copy(found_on, SYSFS_NAME_SIZE, at + 1);
			unlink(sysfs_path(path, configuration, name));
		}
	}
}

static void take_apart(struct gadget_function *function, char *found_on)
{
	static const char *const directories[] = { USB_CONFIGURATION, STRINGS, "" };
	char path[SYSFS_PATH_SIZE];

	close_fd(&function->mount);
	remove_links(function, found_on);
	rmdir(function_path(path, function));
	if (configfs_is_ours(function)) {
		if (CONFIG_ADBD_USB_FUNCTIONS)
			extras_remove(function->gadget);
		unlink(sysfs_path(path, function->gadget, OS_LINK));
		for (size_t i = 0; i < ARRAY_SIZE(directories); i++)
			rmdir(sysfs_path(path, function->gadget, directories[i]));
	}
	close_fd(&function->lock);
}

void configfs_remove(struct gadget_function *function)
{
	char found_on[SYSFS_NAME_SIZE];

	take_apart(function, found_on);
}

static int remove_leftover(struct gadget_function *function)
{
	char path[SYSFS_PATH_SIZE], found_on[SYSFS_NAME_SIZE];
	int error = take_hold(function, function_path(path, function));

	if (error) {
		close_fd(&function->lock);
		return error;
	}
	log_info("usb: clearing away what an earlier adbd left in %s", function->gadget);
	take_apart(function, found_on);
	if (*found_on)
		configfs_bind(function->gadget, found_on);
	return 0;
}

int configfs_remove_leftovers(void)
{
	int error = 0;

	for (unsigned int index = 0; index < USB_MAX_PORTS && !error; index++) {
		struct gadget_function function = { .lock = -1, .mount = -1 };

		configfs_our_name(function.instance, index);
		if (configfs_find_gadget(function.instance, function.gadget))
			error = remove_leftover(&function);
	}
	return error;
}

bool configfs_find_gadget(const char *instance, char *gadget)
{
	char root[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE] = "", function[SYSFS_PATH_SIZE];
	bool mounted = configfs_find(root);

	snprintf(function, sizeof(function), FUNCTION, instance);
	while (mounted && sysfs_next(root, "", name)) {
		if (sysfs_exists(sysfs_path(gadget, root, name), function))
			return true;
	}
	gadget[0] = '\0';
	return false;
}

const char *configfs_second_gadget_problem(const char *root, unsigned int index)
{
	static char problem[2 * SYSFS_NAME_SIZE];
	char ours[SYSFS_NAME_SIZE], first[SYSFS_NAME_SIZE] = "";

	configfs_our_name(ours, index);
	if (!sysfs_exists(ANDROID_USB_CLASS, "") || sysfs_exists(root, ours) ||
	    (!index && !sysfs_next(root, "", first)))
		return NULL;
	snprintf(problem, sizeof(problem),
		 "a second gadget would crash this android_usb kernel. %s%s",
		 index ? "Give usb only once" : "To join the one that is there, set usb-gadget = ",
		 first);
	return problem;
}

int configfs_bind(const char *gadget, const char *controller)
{
	int error = *gadget ? sysfs_write(gadget, "UDC", controller) : -ENOENT;

	/* It was unbound already. */
	return error == -ENODEV && !*controller ? 0 : error;
}
