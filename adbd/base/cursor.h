/* Bounded reading of bytes that came from a peer. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct cursor {
	const uint8_t *data;
	size_t left;
};

/* Returns the next `count` bytes and steps over them, or NULL if there are fewer. */
static inline const uint8_t *cursor_take(struct cursor *cursor, size_t count)
{
	const uint8_t *taken = cursor->data;

	if (count > cursor->left)
		return NULL;
	cursor->data += count;
	cursor->left -= count;
	return taken;
}
