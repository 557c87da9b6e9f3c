/*
 * Reads a service's output, with few epoll calls. A busy source is watched only when dry, and one
 * that gives short answers stays watched.
 */
#include "adbd/link/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/seqpacket.h"

#define BULK_THRESHOLD (16 * KIB)

static void on_readable(struct watch *watch, uint32_t events)
{
	struct source *source = container_of(watch, struct source, watch);

	if (!source->waiting || source->in_bulk || events != EPOLLIN)
		watch_set(watch, 0);
	if (!source->waiting)
		return;
	source->waiting = false;
	source->ready(source);
}

void source_init(struct source *source, void (*ready)(struct source *source))
{
	*source = (struct source){ .ready = ready };
	watch_init(&source->watch, -1, on_readable);
}

void source_close(struct source *source)
{
	watch_close(&source->watch);
	buffer_free(&source->reply);
}

void source_set_fd(struct source *source, int fd, int socket_type)
{
	source->watch.fd = fd;
	source->socket_type = socket_type;
}

int source_set_bytes(struct source *source, const void *data, size_t length)
{
	return buffer_append(&source->reply, data, length);
}

static ssize_t read_reply(struct source *source, uint8_t *data, size_t limit)
{
	size_t count = min_size(limit, source->reply.length);

	memcpy(data, source->reply.data, count);
	buffer_consume(&source->reply, count);
	return (ssize_t)count;
}

static ssize_t read_zeros(struct source *source, uint8_t *data, size_t limit)
{
	size_t count = source->zeros < limit ? (size_t)source->zeros : limit;

	memset(data, 0, count);
	source->zeros -= count;
	return (ssize_t)count;
}

/*
 * A WRTE can be neither empty nor over the limit, so such datagrams are lost, as datagrams may be.
 * So is the report that an earlier one found nobody listening. A reset is reported once, ahead of
 * the messages that are still to be read.
 */
static ssize_t read_message(const struct source *source, uint8_t *data, size_t limit)
{
	ssize_t count = recv(source->watch.fd, data, limit, MSG_TRUNC);
	bool datagram = source->socket_type == SOCK_DGRAM;

	if (count < 0)
		return errno == ECONNRESET || (datagram && errno == ECONNREFUSED) ? -EAGAIN
										  : -errno;
	if (count == 0)
		return !datagram && seqpacket_has_ended(source->watch.fd) ? 0 : -EAGAIN;
	return (size_t)count > limit ? -EAGAIN : count;
}

static ssize_t read_bytes(struct source *source, uint8_t *data, int pipe, size_t limit,
			  bool *in_pipe)
{
	int fd = source->watch.fd;
	ssize_t count;

	if (CONFIG_ADBD_SOCKETS && pipe >= 0 && source->in_bulk && !source->cannot_splice) {
		count = splice(fd, NULL, pipe, NULL, limit, SPLICE_F_NONBLOCK);
		*in_pipe = count > 0;
		if (count >= 0 || errno != EINVAL)
			return count < 0 ? -errno : count;
		source->cannot_splice = true;
	}
	count = read(fd, data, limit);
	return count < 0 ? -errno : count;
}

/* Large pipes count against a limit for each user, so only those that need it grow. */
static void note_read_size(struct source *source, size_t count)
{
	source->in_bulk = count >= BULK_THRESHOLD;
	if (!source->in_bulk || source->grown)
		return;
	source->grown = true;
	/* A device's splice may block whatever the flags say. */
	source->cannot_splice = !grow_pipe(source->watch.fd) && !source->socket_type;
}

ssize_t source_read(struct source *source, uint8_t *data, int pipe, size_t limit, bool *in_pipe)
{
	ssize_t count;
	int error;

	if (source->reply.length)
		return read_reply(source, data, limit);
	if (HAS_BLANK_STREAMS && source->zeros)
		return read_zeros(source, data, limit);
	if (source_has_messages(source))
		count = read_message(source, data, limit);
	else
		count = read_bytes(source, data, pipe, limit, in_pipe);
	if (count > 0)
		note_read_size(source, (size_t)count);
	if (count != -EAGAIN) {
		/* A short read has most likely left nothing, and if it has, the watch will tell. */
		source->waiting = source->watch.events && count < (ssize_t)limit &&
				  !source->in_bulk && !source_has_messages(source);
		return count;
	}
	error = watch_set(&source->watch, EPOLLIN);
	source->waiting = !error;
	return error ? error : -EAGAIN;
}
