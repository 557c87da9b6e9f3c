/* A growing queue of bytes: append at the end, consume from the front. Its owner bounds it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "adbd/base/util.h"

/* Starts zeroed. `data` and `length` describe the content, and may be read freely. */
struct buffer {
	uint8_t *data;
	size_t length;
	uint8_t *storage;
	size_t capacity;
};

/* Makes room for `count` more bytes and returns where they go, or NULL. Add to `length` after. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t count);

/* These return 0 or -ENOMEM. */
int buffer_append(struct buffer *buffer, const void *data, size_t count);
/* A NUL follows the text, uncounted. */
int buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);

void buffer_consume(struct buffer *buffer, size_t count);

/* Releases the memory and leaves an empty, usable buffer. */
void buffer_free(struct buffer *buffer);
