/* Plays the compositor: shows the test picture on a DRM card, and competes to be its master. */
#include <drm_fourcc.h>
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "adbd/base/bytes.h"
#include "adbd/base/util.h"
#include "selftest/screen/tool.h"

static const struct format {
	uint32_t code;
	struct packing packing;
} formats[] = {
	{ DRM_FORMAT_XRGB8888, { 4, { 16, 8, 0 }, { 8, 8, 8 } } },
	{ DRM_FORMAT_BGRX8888, { 4, { 8, 16, 24 }, { 8, 8, 8 } } },
	{ DRM_FORMAT_RGB888, { 3, { 16, 8, 0 }, { 8, 8, 8 } } },
	{ DRM_FORMAT_RGB565, { 2, { 11, 5, 0 }, { 5, 6, 5 } } },
};

struct view {
	const struct format *format;
	unsigned int width, height, x, y;
};

static const struct format *find_format(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (strlen(name) == 4 && get_le32((const uint8_t *)name) == formats[i].code)
			return &formats[i];
	}
	errx(EXIT_FAILURE, "unknown format %s", name);
}

/* The buffer has a margin of x and y on both sides of the picture. */
static uint32_t draw_buffer(int card, const struct view *view)
{
	const struct packing *packing = &view->format->packing;
	struct drm_mode_create_dumb dumb = { .width = view->width + 2 * view->x,
					     .height = view->height + 2 * view->y,
					     .bpp = packing->bytes * 8 };
	struct drm_mode_map_dumb map = { 0 };
	uint8_t *memory = MAP_FAILED;
	uint32_t id;

	if (drmIoctl(card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb) < 0)
		err(EXIT_FAILURE, "create a buffer");
	map.handle = dumb.handle;
	if (drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &map) == 0)
		memory = mmap(NULL, dumb.size, PROT_WRITE, MAP_SHARED, card, (off_t)map.offset);
	if (memory == MAP_FAILED)
		err(EXIT_FAILURE, "map the buffer");
	memory += (size_t)view->y * dumb.pitch + (size_t)view->x * packing->bytes;
	for (unsigned int y = 0; y < view->height; y++, memory += dumb.pitch) {
		for (unsigned int x = 0; x < view->width; x++)
			pattern_put(memory + (size_t)x * packing->bytes, packing, x, y);
	}
	if (drmModeAddFB2(card, dumb.width, dumb.height, view->format->code,
			  (uint32_t[4]){ dumb.handle }, (uint32_t[4]){ dumb.pitch },
			  (uint32_t[4]){ 0 }, &id, 0) < 0)
		err(EXIT_FAILURE, "add the buffer");
	return id;
}

static drmModeModeInfo find_mode(int card, uint32_t connector_id, const struct view *view)
{
	drmModeConnector *connector = drmModeGetConnector(card, connector_id);

	for (int i = 0; connector && i < connector->count_modes; i++) {
		if (connector->modes[i].hdisplay == view->width &&
		    connector->modes[i].vdisplay == view->height)
			return connector->modes[i];
	}
	errx(EXIT_FAILURE, "no such mode");
}

/* Prints "shown", and again after each SIGUSR1 for as long as it may still set the mode. */
void paint_drm(char **arguments)
{
	const struct view view = { find_format(arguments[1]), number(arguments[2]),
				   number(arguments[3]), number(arguments[4]),
				   number(arguments[5]) };
	int card = open(arguments[0], O_RDWR);
	drmModeRes *resources = drmModeGetResources(card);
	drmModeModeInfo mode;
	sigset_t signals;
	uint32_t buffer;

	if (!resources)
		err(EXIT_FAILURE, "%s", arguments[0]);
	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	mode = find_mode(card, resources->connectors[0], &view);
	buffer = draw_buffer(card, &view);
	do {
		if (drmModeSetCrtc(card, resources->crtcs[0], buffer, view.x, view.y,
				   resources->connectors, 1, &mode) < 0)
			err(EXIT_FAILURE, "set the mode");
		puts("shown");
	} while (fflush(stdout) == 0 && sigwaitinfo(&signals, NULL) > 0);
}

/*
 * Stops a program on entering and on leaving each system call, and tries to become master there.
 * Says at how many of those stops that was refused.
 */
void watch_master(char **arguments)
{
	int card = open(arguments[0], O_RDWR | O_CLOEXEC), status = 0;
	unsigned int stops = 0, refusals = 0;
	pid_t pid;

	if (drmDropMaster(card) < 0)
		err(EXIT_FAILURE, "%s", arguments[0]);
	pid = fork();
	if (pid == 0) {
		ptrace(PTRACE_TRACEME, 0, NULL, NULL);
		execv(arguments[1], arguments + 1);
		err(EXIT_FAILURE, "%s", arguments[1]);
	}
	for (; waitpid(pid, &status, 0) == pid && WIFSTOPPED(status); stops++) {
		if (drmSetMaster(card) == 0)
			drmDropMaster(card);
		else
			refusals++;
		ptrace(PTRACE_SYSCALL, pid, NULL, NULL);
	}
	if (status != 0 || !stops)
		errx(EXIT_FAILURE, "%s failed", arguments[1]);
	printf("refused at %u of %u stops\n", refusals, stops);
}
