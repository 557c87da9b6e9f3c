/* Where a stream's data for the host comes from: a descriptor, a fixed reply, or zeros. */
#pragma once

#include <sys/socket.h>
#include <sys/types.h>

#include "adbd/base/buffer.h"
#include "adbd/base/io.h"
#include "adbd/base/loop.h"
#include "adbd/process/messages.h"

struct source {
	struct watch watch;
	struct buffer reply;
	uint64_t zeros;
	/* SOCK_*, or 0 for anything else. */
	int socket_type;
	/* ready() is still to come. */
	bool waiting;
	/* The last read was large, so the next is likely worth a splice. */
	bool in_bulk;
	bool grown;
	bool cannot_splice;
	void (*ready)(struct source *source);
};

/* ready() is called once after each source_read() that leaves the source waiting. */
void source_init(struct source *source, void (*ready)(struct source *source));
void source_close(struct source *source);

/* Takes over the non-blocking `fd`. */
void source_set_fd(struct source *source, int fd, int socket_type);
int source_set_bytes(struct source *source, const void *data, size_t length);

/*
 * Reads up to `limit` bytes into `data`; or, if `pipe` is not -1 and it pays, into that, and sets
 * *in_pipe. Returns the count, 0 at the end, or -errno. With -EAGAIN the source is waiting, and
 * it may be after a short read.
 */
ssize_t source_read(struct source *source, uint8_t *data, int pipe, size_t limit, bool *in_pipe);

/* Whether the end is known to have come, without reading. */
static inline bool source_exhausted(const struct source *source)
{
	return source->watch.fd < 0 && !source->reply.length && !source->zeros;
}

/* Whether each read is one message, which must not be split. */
static inline bool source_has_messages(const struct source *source)
{
	return HAS_FORWARDED_STREAMS && socket_type_has_messages(source->socket_type);
}
