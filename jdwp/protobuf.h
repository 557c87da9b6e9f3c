/* The little of the protobuf encoding that process descriptions use: numbers and byte strings. */
#pragma once

#include "adbd/base/buffer.h"
#include "adbd/base/cursor.h"

enum protobuf_type {
	PROTOBUF_NUMBER = 0,
	PROTOBUF_FIXED64 = 1,
	PROTOBUF_BYTES = 2,
	PROTOBUF_FIXED32 = 5,
};

struct protobuf_field {
	uint64_t id;
	enum protobuf_type type;
	/* The number, or the length of `bytes`. */
	uint64_t value;
	const uint8_t *bytes;
};

/* Reads the next field. Returns 0 or -EBADMSG. */
int protobuf_take(struct cursor *cursor, struct protobuf_field *field);

/* These append a field, and return 0 or -ENOMEM. The number 0 is written by leaving it out. */
int protobuf_put_number(struct buffer *out, unsigned int id, uint64_t value);
int protobuf_put_bytes(struct buffer *out, unsigned int id, const void *bytes, size_t length);
