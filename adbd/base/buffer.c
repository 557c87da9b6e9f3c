/* A growing queue of bytes. */
#include "adbd/base/buffer.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIN_CAPACITY 256

static void move_to_front(struct buffer *buffer)
{
	if (buffer->storage && buffer->data != buffer->storage)
		memmove(buffer->storage, buffer->data, buffer->length);
	buffer->data = buffer->storage;
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t count)
{
	size_t consumed = buffer->storage ? (size_t)(buffer->data - buffer->storage) : 0;
	size_t needed = buffer->length + count;
	size_t roomy = max_size(needed + buffer->length / 2, MIN_CAPACITY);

	if (count > SIZE_MAX / 4 || needed > SIZE_MAX / 4)
		return NULL;
	if (buffer->storage && consumed + needed <= buffer->capacity)
		return buffer->data + buffer->length;
	move_to_front(buffer);
	/* Spare room in proportion to the content keeps the cost of moving it linear overall. */
	if (roomy > buffer->capacity) {
		uint8_t *storage = realloc(buffer->storage, roomy);

		if (!storage)
			return NULL;
		buffer->data = buffer->storage = storage;
		buffer->capacity = roomy;
	}
	return buffer->data + buffer->length;
}

int buffer_append(struct buffer *buffer, const void *data, size_t count)
{
	uint8_t *end;

	if (!count)
		return 0;
	end = buffer_reserve(buffer, count);
	if (!end)
		return -ENOMEM;
	memcpy(end, data, count);
	buffer->length += count;
	return 0;
}

int buffer_printf(struct buffer *buffer, const char *format, ...)
{
	va_list arguments;
	uint8_t *end;
	int length;

	va_start(arguments, format);
	length = vsnprintf(NULL, 0, format, arguments);
	va_end(arguments);
	end = length < 0 ? NULL : buffer_reserve(buffer, (size_t)length + 1);
	if (!end)
		return -ENOMEM;
	va_start(arguments, format);
	vsnprintf((char *)end, (size_t)length + 1, format, arguments);
	va_end(arguments);
	buffer->length += (size_t)length;
	return 0;
}

void buffer_consume(struct buffer *buffer, size_t count)
{
	buffer->length -= count;
	buffer->data = buffer->length ? buffer->data + count : buffer->storage;
}

void buffer_free(struct buffer *buffer)
{
	free(buffer->storage);
	*buffer = (struct buffer){ 0 };
}
