/*
 * DRM as it is before Linux 5.7, which no virtual board runs. The card is a file that holds one
 * buffer, and this program's ioctl() answers the real libdrm in place of the kernel.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>

#include "selftest/unit/suite.h"
#include "services/framebuffer/sources.h"

#define CRTC_ID 31
#define BUFFER_ID 42
#define BUFFER_HANDLE 7

static struct card {
	const char *driver;
	uint32_t bits_per_pixel, depth;
	bool active, by_root, has_compositor, mappable;
	/* How many more times the buffer is gone by the time that it is asked for. */
	int buffers_lost;
} card;

static int memory;
static char path[32];
static struct picture picture;
static bool unclaimed;

static void give_text(char *out, __kernel_size_t *length, const char *text)
{
	if (out)
		strncpy(out, text, *length);
	*length = strlen(text);
}

static int give_version(struct drm_version *version)
{
	give_text(version->name, &version->name_len, card.driver);
	give_text(version->date, &version->date_len, "0");
	give_text(version->desc, &version->desc_len, "a fake");
	return 0;
}

static int give_resources(struct drm_mode_card_res *resources)
{
	if (resources->count_crtcs)
		*(uint32_t *)(uintptr_t)resources->crtc_id_ptr = CRTC_ID;
	resources->count_crtcs = 1;
	return 0;
}

static int give_crtc(struct drm_mode_crtc *crtc)
{
	crtc->fb_id = BUFFER_ID;
	crtc->mode_valid = card.active;
	crtc->mode.hdisplay = crtc->mode.vdisplay = 1;
	return 0;
}

static int give_buffer(struct drm_mode_fb_cmd *buffer)
{
	if (buffer->fb_id != BUFFER_ID || card.buffers_lost-- > 0)
		return ENOENT;
	buffer->width = buffer->height = 1;
	buffer->pitch = card.bits_per_pixel / 8;
	buffer->bpp = card.bits_per_pixel;
	buffer->depth = card.depth;
	buffer->handle = card.by_root ? BUFFER_HANDLE : 0;
	return 0;
}

static int give_mapping(struct drm_mode_map_dumb *mapping)
{
	mapping->offset = (uint64_t)getpagesize();
	return card.mappable && mapping->handle == BUFFER_HANDLE ? 0 : ENXIO;
}

/* Returns 0 or a positive errno. */
static int answer(unsigned int request, void *argument)
{
	switch (request) {
	case DRM_IOCTL_DROP_MASTER:
		return !card.by_root ? EACCES : card.has_compositor ? EINVAL : 0;
	/* This is how drmIsMaster() asks: only others than the master get EACCES. */
	case DRM_IOCTL_AUTH_MAGIC:
		return card.by_root || card.has_compositor ? EACCES : EINVAL;
	case DRM_IOCTL_VERSION:
		return give_version(argument);
	case DRM_IOCTL_MODE_GETRESOURCES:
		return give_resources(argument);
	case DRM_IOCTL_MODE_GETCRTC:
		return give_crtc(argument);
	case DRM_IOCTL_MODE_GETFB:
		return give_buffer(argument);
	case DRM_IOCTL_MODE_MAP_DUMB:
		return give_mapping(argument);
	default:
		return EINVAL;
	}
}

/* By its symbol, since with 64-bit times a 32-bit C library gives the name to another function. */
int answer_ioctl(int fd, unsigned long request, ...) __asm__("ioctl");

int answer_ioctl(int fd UNUSED, unsigned long request, ...)
{
	va_list arguments;

	va_start(arguments, request);
	errno = answer((unsigned int)request, va_arg(arguments, void *));
	va_end(arguments);
	return errno ? -1 : 0;
}

static void show(const uint8_t pixel[4])
{
	ck_assert_int_eq(pwrite(memory, pixel, 4, getpagesize()), 4);
}

static void set_up(void)
{
	card = (struct card){ .driver = "tilcdc",
			      .bits_per_pixel = 32,
			      .depth = 24,
			      .active = true,
			      .by_root = true,
			      .has_compositor = true,
			      .mappable = true };
	memory = memfd_create("card", 0);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", memory);
	show((const uint8_t[4]){ 0 });
}

static void tear_down(void)
{
	picture_free(&picture);
	close(memory);
}

static void assert_fails(int error, const char *problem)
{
	ck_assert_int_eq(drm_capture(&picture, path, &unclaimed), error);
	ck_assert_str_eq(picture.problem, problem);
}

/* Full red, half green and no blue. */
static const struct {
	uint32_t bits_per_pixel, depth;
	uint8_t bytes[4], green;
} formats[] = {
	{ 16, 15, { 0x00, 0x7e }, 0x84 },
	{ 16, 16, { 0x00, 0xfc }, 0x82 },
	{ 24, 24, { 0x00, 0x80, 0xff }, 0x80 },
	{ 32, 24, { 0x00, 0x80, 0xff, 0x11 }, 0x80 },
	{ 32, 32, { 0x00, 0x80, 0xff, 0x00 }, 0x80 },
};

START_TEST(the_format_follows_from_the_depth)
{
	const uint8_t expected[] = { 0xff, formats[_i].green, 0x00, 0xff };

	card.bits_per_pixel = formats[_i].bits_per_pixel;
	card.depth = formats[_i].depth;
	show(formats[_i].bytes);
	ck_assert_int_eq(drm_capture(&picture, path, &unclaimed), 0);
	ck_assert_uint_eq(picture_size(&picture), sizeof(expected));
	ck_assert_mem_eq(picture.pixels, expected, sizeof(expected));
	ck_assert(!unclaimed);
}
END_TEST

START_TEST(a_buffer_that_has_gone_is_looked_for_a_few_times)
{
	card.buffers_lost = 4;
	ck_assert_int_eq(drm_capture(&picture, path, &unclaimed), 0);
	card.buffers_lost = 5;
	assert_fails(-ENOENT, "cannot query its buffer: No such file or directory");
}
END_TEST

START_TEST(a_user_gets_no_picture_and_learns_whether_fbdev_would_do)
{
	card.by_root = false;
	assert_fails(-EACCES, "only root may read its buffer; set screen-command");
	ck_assert(!unclaimed);
	card.has_compositor = false;
	assert_fails(-EACCES, "only root may read its buffer");
	ck_assert(unclaimed);
}
END_TEST

START_TEST(each_obstacle_is_named)
{
	card.mappable = false;
	assert_fails(-EIO, "cannot map its buffer: No such device or address");
	card.driver = "i915";
	assert_fails(-ENOTSUP,
		     "the kernel does not say if its buffer is tiled; set screen-command");
	card.active = false;
	assert_fails(-ENODEV, "it has no active display");
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_loop_test(tests, the_format_follows_from_the_depth, 0, ARRAY_SIZE(formats));
	tcase_add_test(tests, a_buffer_that_has_gone_is_looked_for_a_few_times);
	tcase_add_test(tests, a_user_gets_no_picture_and_learns_whether_fbdev_would_do);
	tcase_add_test(tests, each_obstacle_is_named);
}
