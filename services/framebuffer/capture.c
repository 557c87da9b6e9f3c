/* Chooses where a picture of the screen comes from. */
#include "services/framebuffer/capture.h"

#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "config.h"
#include "services/framebuffer/sources.h"

#define DRM_DEVICE_MAJOR 226

/* Puts the name of the source before the problem, if there is one. */
static int name_source(struct picture *picture, const char *source, int error)
{
	char problem[sizeof(picture->problem)];

	if (!error)
		return 0;
	text_copy(problem, sizeof(problem), picture->problem);
	return picture_fail(picture, error, "%s: %s", source, problem);
}

static const char *device_name(const char *path)
{
	return strrchr(path, '/') + 1;
}

/* Asks sysfs, because opening an unused card could lock out a compositor that is starting. */
static bool card_is_unused(const char *path)
{
	char pattern[PATH_MAX], state[16];
	bool unused = false;
	glob_t connectors;

	snprintf(pattern, sizeof(pattern), "/sys/class/drm/%s-*/enabled", device_name(path));
	if (glob(pattern, 0, NULL, &connectors) != 0)
		return access("/sys/class/drm", F_OK) == 0;
	for (size_t i = 0; i < connectors.gl_pathc; i++) {
		unused = read_first_line(connectors.gl_pathv[i], state, sizeof(state)) >= 0 &&
			 strcmp(state, "disabled") == 0;
		if (!unused)
			break;
	}
	globfree(&connectors);
	return unused;
}

/* `card` is a name such as "card0", or empty for any. */
static bool fbdev_belongs_to(const char *path, const char *card)
{
	char drm[PATH_MAX];

	snprintf(drm, sizeof(drm), "/sys/class/graphics/%s/device/drm/%s", device_name(path), card);
	return access(drm, F_OK) == 0;
}

/* Tries the device of `card`; or, for NULL, the first that DRM capture does not cover. */
static int capture_fbdev_of(struct picture *picture, const char *card, int error_if_none)
{
	int error = error_if_none;
	glob_t devices;

	if (glob("/dev/fb[0-9]*", 0, NULL, &devices) != 0)
		return error;
	for (size_t i = 0; i < devices.gl_pathc; i++) {
		const char *path = devices.gl_pathv[i];

		if (card ? fbdev_belongs_to(path, card)
			 : !CONFIG_ADBD_DRM || !fbdev_belongs_to(path, "")) {
			error = name_source(picture, path, fbdev_capture(picture, path));
			break;
		}
	}
	globfree(&devices);
	return error;
}

/* While a compositor drives a card, the card's fbdev device holds a stale console. */
static int capture_card(struct picture *picture, const char *path)
{
	bool unclaimed = false;
	int error = CONFIG_ADBD_DRM
			    ? name_source(picture, path, drm_capture(picture, path, &unclaimed))
			    : -ENODEV;

	if (error && error != -ENODEV && unclaimed)
		return capture_fbdev_of(picture, device_name(path), error);
	return error;
}

static int capture_first_card(struct picture *picture)
{
	int error = -ENODEV;
	glob_t cards;

	if (!CONFIG_ADBD_DRM || glob("/dev/dri/card[0-9]*", 0, NULL, &cards) != 0)
		return error;
	for (size_t i = 0; i < cards.gl_pathc && error == -ENODEV; i++) {
		if (!card_is_unused(cards.gl_pathv[i]))
			error = capture_card(picture, cards.gl_pathv[i]);
	}
	globfree(&cards);
	return error;
}

static int capture_first_display(struct picture *picture)
{
	int error = capture_first_card(picture);

	if (error != -ENODEV)
		return error;
	picture_fail(picture, error, "there is no active display");
	return capture_fbdev_of(picture, NULL, error);
}

static int capture_device(struct picture *picture, const char *path)
{
	struct stat status;
	bool unclaimed;

	if (stat(path, &status) < 0)
		return picture_fail_errno(picture, "open it");
	if (!S_ISCHR(status.st_mode) || major(status.st_rdev) != DRM_DEVICE_MAJOR)
		return fbdev_capture(picture, path);
	if (!CONFIG_ADBD_DRM)
		return picture_fail(picture, -ENOTSUP, "this build has no DRM support");
	return drm_capture(picture, path, &unclaimed);
}

int capture_screen(struct picture *picture, const struct capture_settings *settings)
{
	if (settings->command && *settings->command)
		return name_source(picture, "screen-command",
				   command_capture(picture, settings->command, settings->timeout));
	if (settings->device && *settings->device)
		return name_source(picture, settings->device,
				   capture_device(picture, settings->device));
	return capture_first_display(picture);
}
