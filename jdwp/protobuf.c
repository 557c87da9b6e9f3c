/* Reads and writes protobuf fields. */
#include "jdwp/protobuf.h"

#include <errno.h>
#include <stdbool.h>

#define TYPE_BITS 3
#define DIGIT_BITS 7
#define MORE_DIGITS 0x80
#define MAX_DIGITS 10

static bool take_varint(struct cursor *cursor, uint64_t *value)
{
	*value = 0;
	for (unsigned int i = 0; i < MAX_DIGITS; i++) {
		const uint8_t *digit = cursor_take(cursor, 1);

		if (!digit)
			break;
		*value |= (uint64_t)(*digit & ~MORE_DIGITS) << i * DIGIT_BITS;
		if (!(*digit & MORE_DIGITS))
			return true;
	}
	return false;
}

int protobuf_take(struct cursor *cursor, struct protobuf_field *field)
{
	uint64_t tag;

	if (!take_varint(cursor, &tag) || !(tag >> TYPE_BITS))
		return -EBADMSG;
	*field = (struct protobuf_field){ .id = tag >> TYPE_BITS,
					  .type = tag & ((1U << TYPE_BITS) - 1) };
	switch (field->type) {
	case PROTOBUF_NUMBER:
		return take_varint(cursor, &field->value) ? 0 : -EBADMSG;
	case PROTOBUF_BYTES:
		if (!take_varint(cursor, &field->value))
			return -EBADMSG;
		break;
	case PROTOBUF_FIXED64:
		field->value = sizeof(uint64_t);
		break;
	case PROTOBUF_FIXED32:
		field->value = sizeof(uint32_t);
		break;
	default:
		return -EBADMSG;
	}
	if (field->value > cursor->left)
		return -EBADMSG;
	field->bytes = cursor_take(cursor, (size_t)field->value);
	return 0;
}

static size_t write_varint(uint8_t *out, uint64_t value)
{
	size_t count = 0;

	for (; value >= MORE_DIGITS; value >>= DIGIT_BITS)
		out[count++] = (uint8_t)(value | MORE_DIGITS);
	out[count++] = (uint8_t)value;
	return count;
}

static int put_head(struct buffer *out, unsigned int id, enum protobuf_type type, uint64_t value)
{
	uint8_t head[2 * MAX_DIGITS];
	size_t length = write_varint(head, (uint64_t)id << TYPE_BITS | type);

	length += write_varint(head + length, value);
	return buffer_append(out, head, length);
}

int protobuf_put_number(struct buffer *out, unsigned int id, uint64_t value)
{
	return value ? put_head(out, id, PROTOBUF_NUMBER, value) : 0;
}

int protobuf_put_bytes(struct buffer *out, unsigned int id, const void *bytes, size_t length)
{
	int error = put_head(out, id, PROTOBUF_BYTES, length);

	return error ? error : buffer_append(out, bytes, length);
}
