/* Feeds the output of a capture command to its decoder. */
#include <stdlib.h>

#include "selftest/fuzz/fuzz.h"
#include "services/framebuffer/ppm.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct picture picture = { 0 };
	int error = ppm_decode(&picture, data, size);

	if (error ? !*picture.problem : picture.pixels[picture_size(&picture) - 1] != UINT8_MAX)
		abort();
	picture_free(&picture);
	return 0;
}
