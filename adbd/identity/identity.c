/* Finds the board's serial number and names. */
#include "adbd/identity/identity.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "adbd/base/build_prop.h"
#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/base/textfile.h"
#include "adbd/settings/android.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"

#define SHORTEST_SERIAL 4
#define MMC_DEVICES 4
#define NAME_SIZE 64

/* Whether hosts can show it as a serial number. */
static bool serial_is_presentable(const char *text)
{
	for (; *text; text++) {
		if (!isgraph((unsigned char)*text))
			return false;
	}
	return true;
}

/* Firmware is often shipped with a phrase, a run of digits or a blank where the serial belongs. */
static bool is_placeholder(const char *text)
{
	const char first_and_separators[] = { text[0], '-', ':', ' ', '\0' };

	return strlen(text) < SHORTEST_SERIAL || !strpbrk(text, "0123456789") ||
	       !text[strspn(text, first_and_separators)] || !text[strspn(text, "0fF-")] ||
	       strstr(text, "1234567") || strcasestr(text, "serial") ||
	       text_after(text, "03000200-0400-0500-");
}

static char *read_file(char *text, const char *root, const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s%s", root, name);
	read_first_line(path, text, IDENTITY_TEXT_SIZE);
	return text;
}

static bool read_number(char *text, const char *root, const char *name)
{
	return !is_placeholder(read_file(text, root, name));
}

/* Where older ARM kernels show it. */
static bool read_cpuinfo(char *text, const char *root)
{
	char path[PATH_MAX], *line;
	struct textfile file;

	snprintf(path, sizeof(path), "%s/proc/cpuinfo", root);
	textfile_load(&file, path, 64 * KIB);
	text[0] = '\0';
	while ((line = textfile_next_line(&file))) {
		if (text_after(line, "Serial") && (line = strchr(line, ':')))
			text_copy(text, IDENTITY_TEXT_SIZE, text_trim(line + 1));
	}
	textfile_free(&file);
	return !is_placeholder(text);
}

static bool read_hardware_serial(char *text, const char *root)
{
	return read_number(text, root, "/sys/firmware/devicetree/base/serial-number") ||
	       read_cpuinfo(text, root) ||
	       read_number(text, root, "/sys/devices/soc0/serial_number") ||
	       read_number(text, root, "/sys/class/dmi/id/product_serial") ||
	       read_number(text, root, "/sys/class/dmi/id/board_serial");
}

/* Soldered flash, or the card that was booted: any other card may come and go. */
static bool read_flash_id(char *text, const char *root)
{
	char name[NAME_SIZE];
	struct stat status;

	for (int i = 0; i < MMC_DEVICES; i++) {
		snprintf(name, sizeof(name), "/sys/block/mmcblk%d/device/type", i);
		if (strcmp(read_file(text, root, name), "MMC") != 0)
			continue;
		snprintf(name, sizeof(name), "/sys/block/mmcblk%d/device/cid", i);
		return read_number(text, root, name);
	}
	if (stat(*root ? root : "/", &status) < 0)
		return false;
	snprintf(name, sizeof(name), "/sys/dev/block/%u:%u/../device/cid", major(status.st_dev),
		 minor(status.st_dev));
	return read_number(text, root, name);
}

/* Long ids are meant to stay private, so only a hash of half their size goes out. */
static void replace_with_hash(char *text)
{
	snprintf(text, IDENTITY_TEXT_SIZE, "%016" PRIx64, text_hash(text));
}

/* It asks the hardware only in ways that give the same answer at every boot. */
bool serial_find(char text[IDENTITY_TEXT_SIZE], const char *root, const char *last_resort)
{
	bool from_hardware = read_hardware_serial(text, root);

	if (from_hardware && serial_is_presentable(text))
		return true;
	from_hardware = from_hardware ||
			read_number(text, root, "/sys/class/dmi/id/product_uuid") ||
			read_flash_id(text, root);
	if (!from_hardware && !strpbrk(read_file(text, root, "/etc/machine-id"), "0123456789"))
		text_copy(text, IDENTITY_TEXT_SIZE, last_resort);
	replace_with_hash(text);
	return from_hardware;
}

static const char *serial;
static const char *model;
static bool serial_is_from_image;

static const char *check_serial(const char *text)
{
	if (strlen(text) >= IDENTITY_TEXT_SIZE)
		return "expected at most 126 characters";
	return serial_is_presentable(text) ? NULL : "expected printable ASCII without spaces";
}

static const char *host_name(char *text)
{
	text[IDENTITY_TEXT_SIZE - 1] = '\0';
	return gethostname(text, IDENTITY_TEXT_SIZE - 1) == 0 && *text ? text : "localhost";
}

const char *identity_serial(void)
{
	static char text[IDENTITY_TEXT_SIZE];
	char name[IDENTITY_TEXT_SIZE];

	if (!serial) {
		serial_is_from_image = !serial_find(text, "", host_name(name));
		serial = text;
	}
	return serial;
}

static bool read_model(const char *path, char *text)
{
	static const char *const placeholders[] = { "O.E.M.", "Default string", "Product Name" };

	read_first_line(path, text, IDENTITY_TEXT_SIZE);
	for (size_t i = 0; i < ARRAY_SIZE(placeholders); i++) {
		if (strcasestr(text, placeholders[i]))
			return false;
	}
	return *text;
}

static bool read_build_prop(const char *field, char *text)
{
	return android_compat() && build_prop_product(field, text, IDENTITY_TEXT_SIZE);
}

const char *identity_model(void)
{
	static char text[IDENTITY_TEXT_SIZE];

	if (model)
		return model;
	if (read_build_prop("model", text) ||
	    read_model("/sys/firmware/devicetree/base/model", text) ||
	    read_model("/sys/class/dmi/id/product_name", text) ||
	    read_model("/sys/class/dmi/id/board_name", text))
		model = text;
	else
		model = "Linux";
	return model;
}

const char *identity_product(void)
{
	static char text[IDENTITY_TEXT_SIZE];

	if (!*text && !read_build_prop("name", text) &&
	    textfile_lookup("/etc/os-release", "ID", text, sizeof(text)) < 0)
		textfile_lookup("/usr/lib/os-release", "ID", text, sizeof(text));
	if (!*text)
		text_copy(text, sizeof(text), "linux");
	return text;
}

const char *identity_device(void)
{
	static char text[IDENTITY_TEXT_SIZE];
	static const char *device;

	if (!device)
		device = read_build_prop("device", text) ? text : host_name(text);
	/* The kernel's word for a name that was never set. */
	return strcmp(device, "(none)") == 0 ? "localhost" : device;
}

/* Now, while the daemon still has all its rights, and so that the loop never waits for a disk. */
static int identity_start(void)
{
	identity_serial();
	identity_model();
	identity_product();
	if (android_compat())
		identity_device();
	return 0;
}

static int identity_check(void)
{
	say_ok("the serial number is %s.", identity_serial());
	if (serial_is_from_image)
		say_ok("the hardware gives none, so boards differ only if /etc/machine-id does.");
	return 0;
}

static const struct setting settings[] = {
	{ .name = "serial",
	  TEXT_IN(serial),
	  .check = check_serial,
	  .default_text = "from the hardware or the machine id",
	  HELP(IDENTITY, "The serial number that `adb devices` shows for USB.",
	       .example = "board-0042") },
	{ .name = "model",
	  TEXT_IN(model),
	  .default_text = "from the device tree or DMI",
	  HELP(IDENTITY, "The model that `adb devices -l` shows.", .example = "Example Board") },
	{ 0 },
};

const struct module identity_module = {
	.settings = settings,
	.start = identity_start,
	.check = identity_check,
};
