/* framebuffer: sends a header and one picture of the screen. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/process/environment.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "services/framebuffer/capture.h"

/* Version 1 with 32-bit RGBA is the one form that every client library decodes. */
#define HEADER_VERSION 1

static struct capture_settings capture = { .timeout = CAPTURE_DEFAULT_TIMEOUT };

static int send_picture(const struct picture *picture)
{
	/* clang-format off */
	const uint32_t fields[] = {
		HEADER_VERSION, PICTURE_PIXEL_SIZE * 8, (uint32_t)picture_size(picture),
		picture->width, picture->height,
		/* The offset and length of red, blue, green and alpha, in that order. */
		0, 8, 16, 8, 8, 8, 24, 8,
	};
	/* clang-format on */
	uint8_t header[sizeof(fields)];
	int error;

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		put_le32(header + i * sizeof(fields[0]), fields[i]);
	error = write_all(STDOUT_FILENO, header, sizeof(header));
	return error ? error : write_all(STDOUT_FILENO, picture->pixels, picture_size(picture));
}

static int run_framebuffer(const struct service_request *request UNUSED)
{
	struct picture picture = { 0 };
	int error = capture_screen(&picture, &capture);

	if (error)
		log_error("framebuffer: %s", picture.problem);
	else
		error = send_picture(&picture);
	picture_free(&picture);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* screencap finds the settings in its environment. */
static int export_settings(void)
{
	static char timeout[16];

	snprintf(timeout, sizeof(timeout), "%u", capture.timeout);
	environment_add("ADBD_SCREEN_DEVICE", capture.device);
	environment_add("ADBD_SCREEN_COMMAND", capture.command);
	environment_add("ADBD_SCREEN_TIMEOUT", capture.command ? timeout : NULL);
	return 0;
}

static const struct setting settings[] = {
	{ .name = "screen-device",
	  TEXT_IN(capture.device),
	  .check = setting_check_absolute,
	  .placeholder = "PATH",
	  .default_text = "the first active one",
	  HELP_ALL(SERVICES, "The DRM or fbdev device that screenshots come from.",
		   .example = "/dev/fb0") },
	{ .name = "screen-command",
	  TEXT_IN(capture.command),
	  .placeholder = "COMMAND",
	  HELP_ALL(SERVICES, "Take screenshots with this shell command instead.",
		   .details = "It must print a PPM picture.", .example = "grim -t ppm -") },
	{ .name = "screen-timeout",
	  NUMBER_IN(capture.timeout),
	  .min = 1,
	  .max = CAPTURE_MAX_TIMEOUT,
	  .placeholder = "SECONDS",
	  HELP_ALL(SERVICES, "How long the screen-command may take.") },
	{ 0 },
};

static const struct service services[] = {
	{ .name = "framebuffer", .open = service_fork, .child = run_framebuffer, .bulk = true },
	{ 0 },
};

const struct module framebuffer_module = {
	.settings = settings,
	.services = services,
	.start = export_settings,
};
