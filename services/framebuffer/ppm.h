/* Reads the binary PPM format (P6) that capture tools write. */
#pragma once

#include "services/framebuffer/picture.h"

/*
 * Decodes the first picture in `data`. Returns 0, -EAGAIN while more bytes could complete it, or
 * another -errno as soon as none could. Any failure sets the picture's problem.
 */
int ppm_decode(struct picture *picture, const uint8_t *data, size_t length);
