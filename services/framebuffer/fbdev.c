/* Captures the visible part of an fbdev device. */
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/fb.h>

#include "adbd/base/io.h"
#include "services/framebuffer/sources.h"

struct screen {
	int fd;
	struct fb_fix_screeninfo fixed;
	struct fb_var_screeninfo mode;
	struct pixel_layout layout;
};

static bool describe_pixels(struct screen *screen)
{
	const struct fb_var_screeninfo *mode = &screen->mode;
	uint32_t visual = screen->fixed.visual;

	screen->layout = (struct pixel_layout){
		.bytes = mode->bits_per_pixel / 8,
		.red = { mode->red.offset, mode->red.length },
		.green = { mode->green.offset, mode->green.length },
		.blue = { mode->blue.offset, mode->blue.length },
		.big_endian = BYTE_ORDER == BIG_ENDIAN,
	};
	return screen->fixed.type == FB_TYPE_PACKED_PIXELS &&
	       (visual == FB_VISUAL_TRUECOLOR || visual == FB_VISUAL_DIRECTCOLOR) &&
	       mode->bits_per_pixel % 8 == 0 && !mode->nonstd && !mode->grayscale &&
	       !mode->red.msb_right && pixel_layout_valid(&screen->layout);
}

static off_t row_position(const struct screen *screen, uint32_t y)
{
	const struct fb_var_screeninfo *mode = &screen->mode;
	off_t stride = screen->fixed.line_length;
	off_t row = (off_t)mode->yoffset + y;

	if (!stride)
		stride = (off_t)mode->xres_virtual * screen->layout.bytes;
	if ((mode->vmode & FB_VMODE_YWRAP) && mode->yres_virtual)
		row %= mode->yres_virtual;
	return row * stride + (off_t)mode->xoffset * screen->layout.bytes;
}

/* It uses read(), because not every driver supports mmap(). */
static int read_rows(struct picture *picture, const struct screen *screen)
{
	size_t size = (size_t)picture->width * screen->layout.bytes;

	for (uint32_t y = 0; y < picture->height; y++) {
		ssize_t count =
			pread(screen->fd, picture_row(picture, y), size, row_position(screen, y));

		if (count < 0)
			return picture_fail_errno(picture, "read it");
		if ((size_t)count < size)
			return picture_fail(picture, -EIO, "its mode does not fit its memory");
	}
	picture_convert(picture, &screen->layout);
	return 0;
}

static int read_screen(struct picture *picture, struct screen *screen)
{
	int error;

	if (ioctl(screen->fd, FBIOGET_FSCREENINFO, &screen->fixed) < 0 ||
	    ioctl(screen->fd, FBIOGET_VSCREENINFO, &screen->mode) < 0)
		return picture_fail_errno(picture, "use it as a display");
	if (!describe_pixels(screen))
		return picture_fail(picture, -ENOTSUP, "its %u-bit pixels are not packed RGB",
				    screen->mode.bits_per_pixel);
	error = picture_allocate(picture, screen->mode.xres, screen->mode.yres);
	return error ? error : read_rows(picture, screen);
}

int fbdev_capture(struct picture *picture, const char *path)
{
	struct screen screen = { .fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC) };
	int error;

	if (screen.fd < 0)
		return picture_fail_errno(picture, "open it");
	error = read_screen(picture, &screen);
	close_fd(&screen.fd);
	return error;
}
