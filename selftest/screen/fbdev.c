/* Sets a mode on an fbdev device, and draws the test picture where it is panned to. */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <linux/fb.h>

#include "selftest/screen/tool.h"

static struct fb_var_screeninfo set_mode(int fd, char **arguments)
{
	struct fb_var_screeninfo mode;
	unsigned int x = number(arguments[7]), y = number(arguments[8]);

	if (ioctl(fd, FBIOGET_VSCREENINFO, &mode) < 0)
		err(EXIT_FAILURE, "%s", arguments[0]);
	mode.bits_per_pixel = number(arguments[1]);
	mode.transp.length = strcmp(arguments[2], "555") == 0;
	mode.xres = number(arguments[3]);
	mode.yres = number(arguments[4]);
	mode.xres_virtual = number(arguments[5]);
	mode.yres_virtual = number(arguments[6]);
	mode.xoffset = mode.yoffset = 0;
	mode.vmode = y + mode.yres > mode.yres_virtual ? FB_VMODE_YWRAP : 0;
	if (ioctl(fd, FBIOPUT_VSCREENINFO, &mode) < 0)
		err(EXIT_FAILURE, "set the mode");
	mode.xoffset = x;
	mode.yoffset = y;
	if (ioctl(fd, FBIOPAN_DISPLAY, &mode) < 0)
		err(EXIT_FAILURE, "pan");
	return mode;
}

void paint_fbdev(char **arguments)
{
	int fd = open(arguments[0], O_RDWR);
	struct fb_var_screeninfo mode = set_mode(fd, arguments);
	const struct packing packing = { mode.bits_per_pixel / 8,
					 { mode.red.offset, mode.green.offset, mode.blue.offset },
					 { mode.red.length, mode.green.length, mode.blue.length } };
	struct fb_fix_screeninfo fixed;
	uint8_t *memory;

	if (ioctl(fd, FBIOGET_FSCREENINFO, &fixed) < 0)
		err(EXIT_FAILURE, "%s", arguments[0]);
	memory = mmap(NULL, fixed.smem_len, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (memory == MAP_FAILED)
		err(EXIT_FAILURE, "map");
	memset(memory, 0x5a, fixed.smem_len);
	for (unsigned int y = 0; y < mode.yres; y++) {
		uint8_t *row = memory +
			       (size_t)((mode.yoffset + y) % mode.yres_virtual) * fixed.line_length;

		for (unsigned int x = 0; x < mode.xres; x++)
			pattern_put(row + (size_t)(mode.xoffset + x) * packing.bytes, &packing, x,
				    y);
	}
}
