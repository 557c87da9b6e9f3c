/* Reads the requests of the sync protocol, and writes its records. */
#include "services/sync/protocol.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/bytes.h"
#include "adbd/base/util.h"

#define CODEC_FLAGS (SYNC_FLAG_BROTLI | SYNC_FLAG_LZ4 | SYNC_FLAG_ZSTD)
#define WIRE_EIO 5

/* The wire has generic Linux numbers, which some architectures do not use. */
static const uint8_t wire_errors[] = {
	[EPERM] = 1,   [ENOENT] = 2,  [EINTR] = 4,	   [ENOMEM] = 12,    [EACCES] = 13,
	[EFAULT] = 14, [EEXIST] = 17, [ENOTDIR] = 20,	   [EISDIR] = 21,    [EINVAL] = 22,
	[ENFILE] = 23, [EMFILE] = 24, [ETXTBSY] = 26,	   [EFBIG] = 27,     [ENOSPC] = 28,
	[EROFS] = 30,  [ELOOP] = 40,  [ENAMETOOLONG] = 36, [EOVERFLOW] = 75,
};

/* How many bytes follow the path, or -1 for an unknown request. */
static int trailer_size(uint32_t id)
{
	switch (id) {
	case SYNC_SND2:
		return 12;
	case SYNC_RCV2:
		return 8;
	case SYNC_STAT:
	case SYNC_LST2:
	case SYNC_STA2:
	case SYNC_LIST:
	case SYNC_LIS2:
	case SYNC_SEND:
	case SYNC_RECV:
	case SYNC_QUIT:
		return 0;
	default:
		return -1;
	}
}

static int reject(struct sync_request *request, int error, const char *problem)
{
	request->error = error;
	request->problem = problem;
	return error;
}

static void take_path(struct sync_request *request, const uint8_t *path, size_t length)
{
	if (length > SYNC_MAX_PATH) {
		reject(request, -ENAMETOOLONG, "the path is too long: the limit is 1024 bytes");
	} else if (memchr(path, '\0', length)) {
		reject(request, -EINVAL, "the path contains a NUL");
	} else {
		memcpy(request->path, path, length);
		request->path[length] = '\0';
	}
}

/* SEND has PATH,MODE in place of the path. Libraries write the mode in any of C's three bases. */
static void split_mode(struct sync_request *request)
{
	char *comma = strrchr(request->path, ',');
	unsigned long long mode;
	char *end;

	if (comma && isdigit((unsigned char)comma[1])) {
		mode = strtoull(comma + 1, &end, 0);
		if (!*end && mode <= UINT32_MAX) {
			request->mode = (uint32_t)mode;
			*comma = '\0';
			return;
		}
	}
	reject(request, -EINVAL, "expected a comma and a mode after the path");
}

static void take_flags(struct sync_request *request, uint32_t flags, uint32_t known)
{
	uint32_t codecs = flags & CODEC_FLAGS;

	if (flags & ~known)
		reject(request, -EINVAL, "the request has unknown flags");
	else if (codecs & (codecs - 1))
		reject(request, -EINVAL, "the request names more than one codec");
	else
		request->flags = flags;
}

ssize_t sync_request_parse(struct sync_request *request, const uint8_t *data, size_t length)
{
	const uint8_t *trailer;
	size_t path_length, size;

	if (length < SYNC_HEADER_SIZE)
		return SYNC_HEADER_SIZE;
	*request = (struct sync_request){ .id = get_le32(data) };
	path_length = get_le32(data + 4);
	if (trailer_size(request->id) < 0)
		return reject(request, -EPROTO, "unknown sync request");
	if (path_length > SYNC_MAX_DATA)
		return reject(request, -EPROTO, "the path is too long: the limit is 1024 bytes");
	size = SYNC_HEADER_SIZE + path_length + (size_t)trailer_size(request->id);
	if (length < size)
		return (ssize_t)size;

	trailer = data + SYNC_HEADER_SIZE + path_length;
	if (trailer_size(request->id) && get_le32(trailer) != request->id)
		return reject(request, -EPROTO, "the request's second half is missing");
	take_path(request, data + SYNC_HEADER_SIZE, path_length);
	if (request->id == SYNC_SEND && !request->error) {
		split_mode(request);
	} else if (request->id == SYNC_SND2) {
		request->mode = get_le32(trailer + 4);
		take_flags(request, get_le32(trailer + 8), CODEC_FLAGS | SYNC_FLAG_DRY_RUN);
	} else if (request->id == SYNC_RCV2) {
		take_flags(request, get_le32(trailer + 4), CODEC_FLAGS);
	}
	return (ssize_t)size;
}

void sync_put_header(uint8_t *record, uint32_t id, uint32_t value)
{
	put_le32(record, id);
	put_le32(record + 4, value);
}

size_t sync_put_stat_v1(uint8_t *record, uint32_t id, const struct stat *status, int error)
{
	sync_put_header(record, id, error ? 0 : status->st_mode);
	put_le32(record + 8, error ? 0 : (uint32_t)status->st_size);
	put_le32(record + 12, error ? 0 : (uint32_t)status->st_mtime);
	return SYNC_STAT_V1_SIZE;
}

static uint32_t wire_error(int error)
{
	size_t number = (size_t)-error;

	return number < ARRAY_SIZE(wire_errors) && wire_errors[number] ? wire_errors[number]
								       : WIRE_EIO;
}

size_t sync_put_stat_v2(uint8_t *record, uint32_t id, const struct stat *status, int error)
{
	memset(record, 0, SYNC_STAT_V2_SIZE);
	sync_put_header(record, id, error ? wire_error(error) : 0);
	if (error)
		return SYNC_STAT_V2_SIZE;
	put_le64(record + 8, status->st_dev);
	put_le64(record + 16, status->st_ino);
	put_le32(record + 24, status->st_mode);
	put_le32(record + 28, (uint32_t)status->st_nlink);
	put_le32(record + 32, status->st_uid);
	put_le32(record + 36, status->st_gid);
	put_le64(record + 40, (uint64_t)status->st_size);
	put_le64(record + 48, (uint64_t)status->st_atime);
	put_le64(record + 56, (uint64_t)status->st_mtime);
	put_le64(record + 64, (uint64_t)status->st_ctime);
	return SYNC_STAT_V2_SIZE;
}
