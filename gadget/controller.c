/* Finds USB device controllers, and chooses among them. */
#include "gadget/controller.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/base/textfile.h"

const char *controller_class = "/sys/class/udc";

static bool any_matches(const char *pattern)
{
	glob_t found;
	bool any;

	sysfs_find(&found, "%s/%s", controller_class, pattern);
	any = found.gl_pathc > 0;
	globfree(&found);
	return any;
}

bool controller_exists(const char *name)
{
	return name ? sysfs_exists(controller_class, name) : any_matches("*");
}

bool controller_any_is_musb(void)
{
	return any_matches("musb-hdrc*");
}

char *controller_attribute(const char *name, const char *attribute, char *value)
{
	char directory[SYSFS_PATH_SIZE];

	return sysfs_read(sysfs_path(directory, controller_class, name), attribute, value);
}

/* The `function` attribute says the same, but older kernels lack it. */
char *controller_holder(const char *name, char *value)
{
	char directory[SYSFS_PATH_SIZE], path[SYSFS_PATH_SIZE];

	sysfs_path(path, sysfs_path(directory, controller_class, name), "uevent");
	if (textfile_lookup(path, "USB_UDC_DRIVER", value, SYSFS_NAME_SIZE) < 0)
		value[0] = '\0';
	return value;
}

int controller_packet_size(const char *name)
{
	char speed[SYSFS_NAME_SIZE];
	int size = -EAGAIN;
	glob_t found;

	sysfs_find(&found, "%s/%s", controller_class, *name ? name : "*");
	for (size_t i = 0; i < found.gl_pathc && size < 0; i++) {
		sysfs_read(found.gl_pathv[i], "current_speed", speed);
		if (text_after(speed, "full"))
			size = 64;
		else if (text_after(speed, "high"))
			size = 512;
		else if (text_after(speed, "super"))
			size = 1024;
	}
	globfree(&found);
	return size;
}

static bool is_virtual(const char *name)
{
	return text_after(name, "dummy_udc") || text_after(name, "usbip-vudc");
}

static bool is_among(const char *name, const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (names[i] && strcmp(name, names[i]) == 0)
			return true;
	}
	return false;
}

bool controller_choose(const char *wanted, const char *const *reserved, size_t reserved_count,
		       char *chosen)
{
	char holder[SYSFS_NAME_SIZE];
	glob_t found;

	chosen[0] = '\0';
	sysfs_find(&found, "%s/*", controller_class);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		const char *name = sysfs_name(found.gl_pathv[i]);
		bool eligible = wanted ? strcmp(name, wanted) == 0
				       : !is_among(name, reserved, reserved_count);

		if (eligible && !*controller_holder(name, holder) &&
		    (!*chosen || (is_virtual(chosen) && !is_virtual(name))))
			text_copy(chosen, SYSFS_NAME_SIZE, name);
	}
	globfree(&found);
	return *chosen;
}

size_t controller_list(char *text)
{
	char holder[SYSFS_NAME_SIZE];
	glob_t found;
	size_t count;

	text_copy(text, CONTROLLER_TEXT_SIZE, "none");
	sysfs_find(&found, "%s/*", controller_class);
	for (count = 0; count < found.gl_pathc; count++) {
		const char *name = sysfs_name(found.gl_pathv[count]);
		size_t used = count ? strlen(text) : 0;

		controller_holder(name, holder);
		snprintf(text + used, CONTROLLER_TEXT_SIZE - used, "%s%s (%s%s)", count ? ", " : "",
			 name, *holder ? "held by " : "free", holder);
	}
	globfree(&found);
	return count;
}
