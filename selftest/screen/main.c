/* screen-tool: draws a known picture on displays, and says what a capture of it must hold. */
#include <err.h>
#include <limits.h>
#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "selftest/screen/tool.h"

#define BAND_HEIGHT 40
#define BAR_WIDTH 40

unsigned int number(const char *text)
{
	uint64_t value;

	if (parse_number(text, UINT_MAX, &value) < 0)
		errx(EXIT_FAILURE, "not a number: %s", text);
	return (unsigned int)value;
}

static uint32_t noise(unsigned int x, unsigned int y)
{
	uint32_t value = (x + 1) * 2654435761U ^ (y + 1) * 2246822519U;

	return (value ^ value >> 15) * 3266489917U;
}

/* From the top: black, red, green, yellow, blue... bars; a ramp of each colour; noise; a blend. */
static unsigned int sample(unsigned int x, unsigned int y, unsigned int colour)
{
	const unsigned int blend[] = { x, y, (x + y) / 4 };
	unsigned int band = y / BAND_HEIGHT;

	if (band == 0)
		return x / BAR_WIDTH >> colour & 1 ? 255 : 0;
	if (band <= 3)
		return band - 1 == colour ? x % 256 : 0;
	return (band == 4 ? noise(x, y) >> (8 + 8 * colour) : blend[colour]) % 256;
}

void pattern_put(uint8_t *pixel, const struct packing *packing, unsigned int x, unsigned int y)
{
	uint32_t value = noise(y, x);

	for (unsigned int colour = 0; colour < 3; colour++) {
		unsigned int length = packing->lengths[colour], offset = packing->offsets[colour];

		value &= ~(((1U << length) - 1) << offset);
		value |= sample(x, y, colour) >> (8 - length) << offset;
	}
	for (unsigned int i = 0; i < packing->bytes; i++)
		pixel[i] = (uint8_t)(value >> 8 * i);
}

static void print_expected(char **arguments)
{
	unsigned int width = number(arguments[0]), height = number(arguments[1]);

	printf("P6\n%u %u\n255\n", width, height);
	for (unsigned int i = 0; i < width * height * 3; i++) {
		unsigned int bits = (unsigned int)(arguments[2][i % 3] - '0');
		unsigned int kept = sample(i / 3 % width, i / 3 / width, i % 3) >> (8 - bits);

		putchar((int)(kept << (8 - bits) | kept >> (2 * bits - 8)));
	}
}

static void decode_png(char **arguments)
{
	png_image image = { .version = PNG_IMAGE_VERSION };
	uint8_t *pixels;

	if (!png_image_begin_read_from_file(&image, arguments[0]))
		errx(EXIT_FAILURE, "%s", image.message);
	image.format = PNG_FORMAT_RGBA;
	pixels = malloc((size_t)image.width * image.height * 4);
	if (!pixels || !png_image_finish_read(&image, NULL, pixels, 0, NULL))
		errx(EXIT_FAILURE, "%s", image.message);
	printf("P6\n%u %u\n255\n", image.width, image.height);
	for (size_t i = 0; i < (size_t)image.width * image.height; i++) {
		if (pixels[4 * i + 3] != 255)
			errx(EXIT_FAILURE, "pixel %zu is not opaque", i);
		fwrite(pixels + 4 * i, 3, 1, stdout);
	}
	free(pixels);
}

static const struct {
	const char *name, *usage;
	int argument_count;
	void (*run)(char **arguments);
} commands[] = {
	{ "expect", "WIDTH HEIGHT 888|565|555", 3, print_expected },
	{ "decode", "FILE.png", 1, decode_png },
	{ "fbdev", "DEVICE BITS 888|565|555 WIDTH HEIGHT VIRTUAL_WIDTH VIRTUAL_HEIGHT X Y", 9,
	  paint_fbdev },
	{ "drm", "DEVICE XR24|BX24|RG24|RG16 WIDTH HEIGHT X Y", 6, paint_drm },
	{ "watch-master", "DEVICE PROGRAM ARGUMENT", 3, watch_master },
};

int main(int argc, char **argv)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (argc == commands[i].argument_count + 2 && !strcmp(argv[1], commands[i].name)) {
			commands[i].run(argv + 2);
			return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		warnx("%s %s", commands[i].name, commands[i].usage);
	return EXIT_FAILURE;
}
