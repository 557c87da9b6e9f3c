/* Finds the board's serial number and names. */
#include "adbd/core/identity.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/base/textfile.h"
#include "adbd/core/module.h"

#define FNV_OFFSET 0xcbf29ce484222325U
#define FNV_PRIME 0x100000001b3U

static const char *serial;
static const char *model;

static const char *check_serial(const char *text)
{
	if (strlen(text) >= IDENTITY_TEXT_SIZE)
		return "expected at most 126 characters";
	for (; *text; text++) {
		if (!isgraph((unsigned char)*text))
			return "expected printable ASCII without spaces";
	}
	return NULL;
}

static bool read_serial(const char *path, char *text)
{
	return read_first_line(path, text, IDENTITY_TEXT_SIZE) == 0 && !check_serial(text) &&
	       text[strspn(text, "0fF-")];
}

/* The machine id is meant to stay private, so only a hash of half its size goes out. */
static void hash_machine_id(char *text)
{
	uint64_t hash = FNV_OFFSET;

	if (read_first_line("/etc/machine-id", text, IDENTITY_TEXT_SIZE) < 0 || !*text)
		text_copy(text, IDENTITY_TEXT_SIZE, identity_device());
	for (const char *at = text; *at; at++)
		hash = (hash ^ (unsigned char)*at) * FNV_PRIME;
	snprintf(text, IDENTITY_TEXT_SIZE, "%016" PRIx64, hash);
}

const char *identity_serial(void)
{
	static char text[IDENTITY_TEXT_SIZE];

	if (serial)
		return serial;
	if (!read_serial("/sys/firmware/devicetree/base/serial-number", text) &&
	    !read_serial("/sys/class/dmi/id/product_serial", text))
		hash_machine_id(text);
	serial = text;
	return serial;
}

const char *identity_model(void)
{
	static char text[IDENTITY_TEXT_SIZE];

	if (model)
		return model;
	read_first_line("/sys/firmware/devicetree/base/model", text, sizeof(text));
	if (!*text)
		read_first_line("/sys/class/dmi/id/product_name", text, sizeof(text));
	model = *text ? text : "Linux";
	return model;
}

const char *identity_product(void)
{
	static char text[IDENTITY_TEXT_SIZE];

	if (!*text && textfile_lookup("/etc/os-release", "ID", text, sizeof(text)) < 0)
		textfile_lookup("/usr/lib/os-release", "ID", text, sizeof(text));
	if (!*text)
		text_copy(text, sizeof(text), "linux");
	return text;
}

const char *identity_device(void)
{
	static char text[IDENTITY_TEXT_SIZE];

	if (!*text && (gethostname(text, sizeof(text) - 1) < 0 || !*text))
		text_copy(text, sizeof(text), "localhost");
	return text;
}

/* Now, while the daemon still has all its rights, and so that the loop never waits for a disk. */
static int identity_start(void)
{
	identity_serial();
	identity_model();
	identity_product();
	return 0;
}

static const struct setting settings[] = {
	{ .name = "serial",
	  .text = &serial,
	  .check = check_serial,
	  .help = "the serial number (default: from the hardware or the machine id)" },
	{ .name = "model",
	  .text = &model,
	  .help = "the model that `adb devices -l` shows (default: from the hardware)" },
	{ 0 },
};

const struct module identity_module = { .settings = settings, .start = identity_start };
