/* Captures the primary plane of a DRM card's first active display. */
#include "services/framebuffer/drm.h"

#include <drm_fourcc.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/text.h"
#include "services/framebuffer/sources.h"

#define drmDropMaster IMPORT(LIBDRM, drmDropMaster)
#define drmFreeVersion IMPORT(LIBDRM, drmFreeVersion)
#define drmGetCap IMPORT(LIBDRM, drmGetCap)
#define drmGetVersion IMPORT(LIBDRM, drmGetVersion)
#define drmIoctl IMPORT(LIBDRM, drmIoctl)
#define drmIsMaster IMPORT(LIBDRM, drmIsMaster)
#define drmModeFreeCrtc IMPORT(LIBDRM, drmModeFreeCrtc)
#define drmModeFreeFB IMPORT(LIBDRM, drmModeFreeFB)
#define drmModeFreeFB2 IMPORT(LIBDRM, drmModeFreeFB2)
#define drmModeFreeObjectProperties IMPORT(LIBDRM, drmModeFreeObjectProperties)
#define drmModeFreePlaneResources IMPORT(LIBDRM, drmModeFreePlaneResources)
#define drmModeFreeProperty IMPORT(LIBDRM, drmModeFreeProperty)
#define drmModeFreeResources IMPORT(LIBDRM, drmModeFreeResources)
#define drmModeGetCrtc IMPORT(LIBDRM, drmModeGetCrtc)
#define drmModeGetFB IMPORT(LIBDRM, drmModeGetFB)
#define drmModeGetFB2 IMPORT(LIBDRM, drmModeGetFB2)
#define drmModeGetPlaneResources IMPORT(LIBDRM, drmModeGetPlaneResources)
#define drmModeGetProperty IMPORT(LIBDRM, drmModeGetProperty)
#define drmModeGetResources IMPORT(LIBDRM, drmModeGetResources)
#define drmModeObjectGetProperties IMPORT(LIBDRM, drmModeObjectGetProperties)
#define drmPrimeHandleToFD IMPORT(LIBDRM, drmPrimeHandleToFD)
#define drmSetClientCap IMPORT(LIBDRM, drmSetClientCap)

#define ADVICE "; set screen-command"

/* A compositor may destroy a buffer between our learning its number and asking for it. */
#define ATTEMPTS 5

/* From <linux/dma-buf.h>, which the headers of Linux 4.4 lack. */
#define SYNC_IOCTL _IOW('b', 0, uint64_t)
#define SYNC_BEGIN_READ 1
#define SYNC_END_READ 5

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

/*
 * The kernel makes whoever opens an unclaimed card its master, which would lock a compositor out.
 * No flag prevents that, so the very next call gives it up.
 */
static int open_card(struct picture *picture, const char *path, bool *unclaimed)
{
	const char *problem = library_load(LIBDRM);
	int card;

	if (problem)
		return picture_fail(picture, -ELIBACC, "cannot load a library: %s", problem);
	card = open(path, O_RDWR | O_CLOEXEC);
	if (card < 0)
		return picture_fail_errno(picture, "open it");
	*unclaimed = drmDropMaster(card) == 0;
	if (!drmIsMaster(card))
		return card;
	/* Before Linux 5.8 only root may drop master, so other users have to close the card. */
	close_fd(&card);
	*unclaimed = true;
	return picture_fail(picture, -EACCES, "only root may read its buffer");
}

static uint64_t plane_property(int card, uint32_t plane, const char *name)
{
	drmModeObjectProperties *all =
		drmModeObjectGetProperties(card, plane, DRM_MODE_OBJECT_PLANE);
	uint64_t value = 0;

	for (uint32_t i = 0; all && i < all->count_props; i++) {
		drmModePropertyRes *property = drmModeGetProperty(card, all->props[i]);

		if (property && strcmp(property->name, name) == 0)
			value = all->prop_values[i];
		drmModeFreeProperty(property);
	}
	drmModeFreeObjectProperties(all);
	return value;
}

/* A plane that scales or rotates shows an area of another size than the mode's. */
static void find_visible_area(int card, const drmModeCrtc *crtc, struct scanout *scanout)
{
	drmModePlaneRes *planes = drmModeGetPlaneResources(card);

	*scanout = (struct scanout){ .x = crtc->x,
				     .y = crtc->y,
				     .width = crtc->mode.hdisplay,
				     .height = crtc->mode.vdisplay };
	for (uint32_t i = 0; planes && i < planes->count_planes; i++) {
		uint32_t plane = planes->planes[i];

		if (plane_property(card, plane, "CRTC_ID") != crtc->crtc_id ||
		    plane_property(card, plane, "type") != DRM_PLANE_TYPE_PRIMARY)
			continue;
		/* These have 16 bits of fraction. */
		scanout->width = (uint32_t)(plane_property(card, plane, "SRC_W") >> 16);
		scanout->height = (uint32_t)(plane_property(card, plane, "SRC_H") >> 16);
	}
	drmModeFreePlaneResources(planes);
}

/* Returns the number of the buffer on the first active display, or 0. */
static uint32_t find_display(int card, struct scanout *scanout)
{
	drmModeRes *resources = drmModeGetResources(card);
	uint32_t buffer = 0;

	for (int i = 0; resources && i < resources->count_crtcs && !buffer; i++) {
		drmModeCrtc *crtc = drmModeGetCrtc(card, resources->crtcs[i]);

		if (crtc && crtc->mode_valid && crtc->buffer_id) {
			buffer = crtc->buffer_id;
			find_visible_area(card, crtc, scanout);
		}
		drmModeFreeCrtc(crtc);
	}
	drmModeFreeResources(resources);
	return buffer;
}

static bool driver_may_tile(int card)
{
	drmVersion *version = drmGetVersion(card);
	bool may_tile = !version || scanout_driver_may_tile(version->name);
	uint64_t has_modifiers = 0;

	drmFreeVersion(version);
	drmGetCap(card, DRM_CAP_ADDFB2_MODIFIERS, &has_modifiers);
	return may_tile || has_modifiers;
}

/* Before Linux 5.7. */
static int describe_legacy_buffer(int card, uint32_t id, struct scanout *scanout)
{
	drmModeFB *buffer = drmModeGetFB(card, id);

	if (!buffer)
		return -errno;
	scanout->buffer_width = buffer->width;
	scanout->buffer_height = buffer->height;
	scanout->format = scanout_legacy_format(buffer->bpp, buffer->depth);
	scanout->pitch = buffer->pitch;
	scanout->handle = buffer->handle;
	drmModeFreeFB(buffer);
	return 0;
}

static int describe_buffer(int card, uint32_t id, struct scanout *scanout)
{
	drmModeFB2 *buffer = drmModeGetFB2(card, id);

	scanout->modifier = DRM_FORMAT_MOD_INVALID;
	if (!buffer)
		return describe_legacy_buffer(card, id, scanout);
	scanout->buffer_width = buffer->width;
	scanout->buffer_height = buffer->height;
	scanout->format = buffer->pixel_format;
	scanout->pitch = buffer->pitches[0];
	scanout->offset = buffer->offsets[0];
	scanout->handle = buffer->handles[0];
	if (buffer->flags & DRM_MODE_FB_MODIFIERS)
		scanout->modifier = buffer->modifier;
	drmModeFreeFB2(buffer);
	return 0;
}

static int describe_scanout(int card, struct scanout *scanout, struct picture *picture)
{
	int error = -ENOENT;

	/* This only makes the planes' properties visible, and only to this descriptor. */
	drmSetClientCap(card, DRM_CLIENT_CAP_ATOMIC, 1);
	for (int attempt = 0; attempt < ATTEMPTS && error == -ENOENT; attempt++) {
		uint32_t buffer = find_display(card, scanout);

		if (!buffer)
			return picture_fail(picture, -ENODEV, "it has no active display");
		error = describe_buffer(card, buffer, scanout);
	}
	if (error)
		return picture_fail(picture, error, "cannot query its buffer: %s",
				    strerror(-error));
	scanout->driver_may_tile = driver_may_tile(card);
	return 0;
}

/* Preferred, because a dma-buf lets us wait for the GPU and keeps the caches coherent. */
static bool copy_exported(int card, const struct scanout *scanout, size_t size,
			  struct picture *picture)
{
	void *memory;
	int fd;

	if (drmPrimeHandleToFD(card, scanout->handle, DRM_CLOEXEC, &fd) < 0)
		return false;
	memory = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
	if (memory != MAP_FAILED) {
		drmIoctl(fd, SYNC_IOCTL, &(uint64_t){ SYNC_BEGIN_READ });
		scanout_copy(scanout, memory, picture);
		drmIoctl(fd, SYNC_IOCTL, &(uint64_t){ SYNC_END_READ });
		munmap(memory, size);
	}
	close_fd(&fd);
	return memory != MAP_FAILED;
}

static bool copy_dumb(int card, const struct scanout *scanout, size_t size, struct picture *picture)
{
	struct drm_mode_map_dumb request = { .handle = scanout->handle };
	void *memory;

	if (drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &request) < 0)
		return false;
	memory = mmap(NULL, size, PROT_READ, MAP_SHARED, card, (off_t)request.offset);
	if (memory == MAP_FAILED)
		return false;
	scanout_copy(scanout, memory, picture);
	munmap(memory, size);
	return true;
}

int drm_capture(struct picture *picture, const char *path, bool *unclaimed)
{
	int card = open_card(picture, path, unclaimed);
	struct scanout scanout = { 0 };
	size_t size = 0;
	int error;

	if (card < 0)
		return card;
	error = describe_scanout(card, &scanout, picture);
	if (!error)
		error = scanout_check(&scanout, picture, &size);
	if (!error)
		error = picture_allocate(picture, scanout.width, scanout.height);
	if (!error && !copy_exported(card, &scanout, size, picture) &&
	    !copy_dumb(card, &scanout, size, picture))
		error = picture_fail(picture, -EIO, "cannot map its buffer: %s", strerror(errno));
	close_fd(&card);
	return error;
}
