/* The parts of screen-tool. They share no code with the capture that they test. */
#pragma once

#include <stdint.h>

/* Where red, green and blue lie in a little-endian pixel. */
struct packing {
	unsigned int bytes, offsets[3], lengths[3];
};

/* Writes pixel (x, y) of the test picture. The unused bits are noise. */
void pattern_put(uint8_t *pixel, const struct packing *packing, unsigned int x, unsigned int y);

/* Exits if the text is not a number. */
unsigned int number(const char *text);

/* Commands; they exit on failure. */
void paint_fbdev(char **arguments);
void paint_drm(char **arguments);
void watch_master(char **arguments);
