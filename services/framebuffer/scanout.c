/* What a DRM card says that it shows, and whether that can be read as plain rows of RGB. */
#include "services/framebuffer/scanout.h"

#include <drm_fourcc.h>
#include <errno.h>
#include <string.h>

#include "adbd/base/text.h"

#define ADVICE "; set screen-command"

/* A screen is opaque, so each format with alpha reads like its twin without. */
static const struct format {
	uint32_t plain, with_alpha;
	struct pixel_layout layout;
} formats[] = {
/* clang-format off */
#define FORMAT(bytes, red, green, blue, length) \
	{ bytes, { red, length }, { green, length }, { blue, length }, false }
	{ DRM_FORMAT_XRGB8888, DRM_FORMAT_ARGB8888, FORMAT(4, 16, 8, 0, 8) },
	{ DRM_FORMAT_XBGR8888, DRM_FORMAT_ABGR8888, FORMAT(4, 0, 8, 16, 8) },
	{ DRM_FORMAT_RGBX8888, DRM_FORMAT_RGBA8888, FORMAT(4, 24, 16, 8, 8) },
	{ DRM_FORMAT_BGRX8888, DRM_FORMAT_BGRA8888, FORMAT(4, 8, 16, 24, 8) },
	{ DRM_FORMAT_XRGB2101010, DRM_FORMAT_ARGB2101010, FORMAT(4, 20, 10, 0, 10) },
	{ DRM_FORMAT_XBGR2101010, DRM_FORMAT_ABGR2101010, FORMAT(4, 0, 10, 20, 10) },
	{ DRM_FORMAT_RGB888, DRM_FORMAT_RGB888, FORMAT(3, 16, 8, 0, 8) },
	{ DRM_FORMAT_BGR888, DRM_FORMAT_BGR888, FORMAT(3, 0, 8, 16, 8) },
	{ DRM_FORMAT_XRGB1555, DRM_FORMAT_ARGB1555, FORMAT(2, 10, 5, 0, 5) },
	{ DRM_FORMAT_XBGR1555, DRM_FORMAT_ABGR1555, FORMAT(2, 0, 5, 10, 5) },
	{ DRM_FORMAT_RGB565, DRM_FORMAT_RGB565, { 2, { 11, 5 }, { 5, 6 }, { 0, 5 }, false } },
	{ DRM_FORMAT_BGR565, DRM_FORMAT_BGR565, { 2, { 0, 5 }, { 5, 6 }, { 11, 5 }, false } },
	/* clang-format on */
};

static bool find_layout(uint32_t format, struct pixel_layout *layout)
{
	uint32_t code = format & ~DRM_FORMAT_BIG_ENDIAN;

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (code == formats[i].plain || code == formats[i].with_alpha) {
			*layout = formats[i].layout;
			layout->big_endian = code != format;
			return true;
		}
	}
	return false;
}

bool scanout_driver_may_tile(const char *name)
{
	return text_list_has("amdgpu i915 msm nouveau nvidia-drm radeon tegra vc4", name);
}

uint32_t scanout_legacy_format(uint32_t bits_per_pixel, uint32_t depth)
{
	if (bits_per_pixel == 16 && depth == 15)
		return DRM_FORMAT_XRGB1555;
	if (bits_per_pixel == 16 && depth == 16)
		return DRM_FORMAT_RGB565;
	if (bits_per_pixel == 24 && depth == 24)
		return DRM_FORMAT_RGB888;
	if (bits_per_pixel == 32 && (depth == 24 || depth == 32))
		return DRM_FORMAT_XRGB8888;
	return 0;
}

static int check_linear(const struct scanout *scanout, struct picture *picture)
{
	if (scanout->modifier == DRM_FORMAT_MOD_INVALID) {
		if (scanout->driver_may_tile)
			return picture_fail(
				picture, -ENOTSUP,
				"the kernel does not say if its buffer is tiled" ADVICE);
	} else if (scanout->modifier != DRM_FORMAT_MOD_LINEAR) {
		return picture_fail(picture, -ENOTSUP,
				    "its buffer is tiled or compressed (modifier %#llx)" ADVICE,
				    (unsigned long long)scanout->modifier);
	}
	return 0;
}

int scanout_check(const struct scanout *scanout, struct picture *picture, size_t *size)
{
	uint64_t right = (uint64_t)scanout->x + scanout->width;
	uint64_t bottom = (uint64_t)scanout->y + scanout->height;
	int error = check_linear(scanout, picture);
	struct pixel_layout layout;
	uint64_t end;

	if (!error)
		error = picture_check_size(picture, scanout->width, scanout->height);
	if (error)
		return error;
	if (!find_layout(scanout->format, &layout))
		return picture_fail(picture, -ENOTSUP,
				    "its pixel format %#x is not supported" ADVICE,
				    scanout->format);
	end = scanout->offset + (bottom - 1) * scanout->pitch + right * layout.bytes;
	if (right > scanout->buffer_width || bottom > scanout->buffer_height ||
	    right * layout.bytes > scanout->pitch || end > INT32_MAX)
		return picture_fail(picture, -ERANGE, "its mode does not fit its buffer" ADVICE);
	if (!scanout->handle)
		return picture_fail(picture, -EACCES, "only root may read its buffer" ADVICE);
	*size = (size_t)end;
	return 0;
}

void scanout_copy(const struct scanout *scanout, const uint8_t *buffer, struct picture *picture)
{
	struct pixel_layout layout = { 0 };

	find_layout(scanout->format, &layout);
	buffer += scanout->offset + (size_t)scanout->x * layout.bytes;
	for (uint32_t y = 0; y < scanout->height; y++)
		memcpy(picture_row(picture, y), buffer + (size_t)(scanout->y + y) * scanout->pitch,
		       (size_t)scanout->width * layout.bytes);
	picture_convert(picture, &layout);
}
