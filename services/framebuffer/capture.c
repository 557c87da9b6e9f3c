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
#include "services/framebuffer/sources.h"

#define DRM_DEVICE_MAJOR 226

/* Puts the name of the source before the problem, if there is one. */
static int blame(struct picture *picture, const char *source, int error)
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

/* Asking sysfs spares a dark card, which a compositor may be about to claim, from being opened. */
static bool card_is_dark(const char *path)
{
	char pattern[PATH_MAX], state[16];
	bool dark = false;
	glob_t connectors;

	snprintf(pattern, sizeof(pattern), "/sys/class/drm/%s-*/enabled", device_name(path));
	if (glob(pattern, 0, NULL, &connectors) != 0)
		return access("/sys/class/drm", F_OK) == 0;
	for (size_t i = 0; i < connectors.gl_pathc; i++) {
		dark = read_first_line(connectors.gl_pathv[i], state, sizeof(state)) >= 0 &&
		       strcmp(state, "disabled") == 0;
		if (!dark)
			break;
	}
	globfree(&connectors);
	return dark;
}

static bool fbdev_belongs_to_card(const char *path)
{
	char drm[PATH_MAX];

	snprintf(drm, sizeof(drm), "/sys/class/graphics/%s/device/drm", device_name(path));
	return access(drm, F_OK) == 0;
}

static int capture_first_card(struct picture *picture, bool *unclaimed)
{
	int error = -ENODEV;
	glob_t cards;

	if (!drm_capture || glob("/dev/dri/card[0-9]*", 0, NULL, &cards) != 0)
		return error;
	for (size_t i = 0; i < cards.gl_pathc && error == -ENODEV; i++) {
		const char *path = cards.gl_pathv[i];

		if (!card_is_dark(path))
			error = blame(picture, path, drm_capture(picture, path, unclaimed));
	}
	globfree(&cards);
	return error;
}

/* Returns `error` if there is no device to try. */
static int capture_first_fbdev(struct picture *picture, bool of_cards_too, int error)
{
	glob_t devices;

	if (glob("/dev/fb[0-9]*", 0, NULL, &devices) != 0)
		return error;
	for (size_t i = 0; i < devices.gl_pathc; i++) {
		const char *path = devices.gl_pathv[i];

		if (of_cards_too || !fbdev_belongs_to_card(path)) {
			error = blame(picture, path, fbdev_capture(picture, path));
			break;
		}
	}
	globfree(&devices);
	return error;
}

/* While a compositor drives a card, the card's fbdev device holds a stale console. */
static int capture_first_display(struct picture *picture)
{
	bool unclaimed = false;
	int error = capture_first_card(picture, &unclaimed);

	if (error == -ENODEV) {
		picture_fail(picture, error, "there is no active display");
		return capture_first_fbdev(picture, !drm_capture, error);
	}
	return error && unclaimed ? capture_first_fbdev(picture, true, error) : error;
}

static int capture_device(struct picture *picture, const char *path)
{
	struct stat status;
	bool unclaimed;

	if (stat(path, &status) < 0)
		return picture_fail_errno(picture, "open it");
	if (!S_ISCHR(status.st_mode) || major(status.st_rdev) != DRM_DEVICE_MAJOR)
		return fbdev_capture(picture, path);
	if (!drm_capture)
		return picture_fail(picture, -ENOTSUP, "this build has no DRM support");
	return drm_capture(picture, path, &unclaimed);
}

int capture_screen(struct picture *picture, const struct capture_settings *settings)
{
	if (settings->command && *settings->command)
		return blame(picture, "screen-command",
			     command_capture(picture, settings->command, settings->timeout));
	if (settings->device && *settings->device)
		return blame(picture, settings->device, capture_device(picture, settings->device));
	return capture_first_display(picture);
}
