/* Takes a picture of the screen, for the framebuffer: service and for screencap. */
#pragma once

#include "services/framebuffer/picture.h"

#define CAPTURE_DEFAULT_TIMEOUT 10
#define CAPTURE_MAX_TIMEOUT 3600

/* With neither a command nor a device, the first active display is captured. */
struct capture_settings {
	/* It wins over `device`. */
	const char *command;
	const char *device;
	/* For the command, in seconds. */
	unsigned int timeout;
};

/* Blocks. Returns 0, or -errno with the picture's problem set; picture_free() it either way. */
int capture_screen(struct picture *picture, const struct capture_settings *settings);
