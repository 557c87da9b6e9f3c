/* Answers FUSE requests from the files under one directory, with this process's rights. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct fs_bridge;

/*
 * Returns NULL only for lack of memory. If the directory cannot be opened, every request is
 * answered with the reason, which is how the host learns it.
 */
struct fs_bridge *fs_bridge_new(const char *directory, size_t max_nodes);
void fs_bridge_free(struct fs_bridge *bridge);

/*
 * Acts on one request of `length` bytes, at least a header's worth. `reply` has room for
 * FS_WIRE_MAX_MESSAGE bytes. Returns the length of the reply, or 0 if the request takes none.
 */
size_t fs_bridge_answer(struct fs_bridge *bridge, const uint8_t *request, size_t length,
			uint8_t *reply);
