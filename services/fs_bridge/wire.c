/* Translates between this machine's numbers and those of the wire. */
#include "services/fs_bridge/wire.h"

#include <errno.h>
#include <fcntl.h>

/* Up to this one, errors have the same numbers on every architecture. */
#define LAST_COMMON_ERROR ERANGE
#define ACCESS_MODE 3

static const struct {
	int native, wire;
} errors[] = {
	{ ENAMETOOLONG, 36 }, { ENOSYS, 38 },  { ENOTEMPTY, 39 },  { ELOOP, 40 },
	{ ENODATA, 61 },      { EPROTO, 71 },  { EBADMSG, 74 },	   { EOVERFLOW, 75 },
	{ EILSEQ, 84 },	      { ENOTSUP, 95 }, { ETIMEDOUT, 110 }, { ESTALE, 116 },
	{ EUCLEAN, 117 },     { EDQUOT, 122 }, { ENOMEDIUM, 123 }, { ENOKEY, 126 },
};

int fs_wire_open_flags(uint32_t wire_flags)
{
	return (int)(wire_flags & ACCESS_MODE) | (wire_flags & FS_WIRE_O_EXCL ? O_EXCL : 0) |
	       (wire_flags & FS_WIRE_O_TRUNC ? O_TRUNC : 0) |
	       (wire_flags & FS_WIRE_O_APPEND ? O_APPEND : 0);
}

int fs_wire_error(int error)
{
	if (error <= LAST_COMMON_ERROR)
		return error;
	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		if (errors[i].native == error)
			return errors[i].wire;
	}
	return EIO;
}

bool fs_wire_is_native(void)
{
	uint32_t flags = FS_WIRE_O_EXCL | FS_WIRE_O_TRUNC | FS_WIRE_O_APPEND;

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		if (errors[i].native != errors[i].wire)
			return false;
	}
	return BYTE_ORDER == LITTLE_ENDIAN && fs_wire_open_flags(flags) == (int)flags;
}
