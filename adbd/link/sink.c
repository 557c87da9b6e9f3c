/* Delivers the host's data to a service. */
#include "adbd/link/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/buffer.h"
#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "adbd/process/messages.h"
#include "adbd/settings/limits.h"

/* In the queue, each message follows its length. */
#define LENGTH_SIZE sizeof(uint32_t)
/* Memory that a queue keeps for reuse after running empty. */
#define KEPT_CAPACITY (64 * KIB)
/* A pipe counts pieces, not bytes, and those from a socket can be eight pages each. */
#define SPLICED_LIMIT (2 * (size_t)limits.pipe_size)

enum pipe_kind {
	PIPE_UNKNOWN,
	PIPE_GROWN,
	PIPE_NOT,
};

struct sink {
	struct watch watch;
	int socket_type;
	enum pipe_kind pipe_kind;
	bool reader_gone;
	struct buffer queue;
	/* The message that is still arriving, for sockets that keep boundaries. */
	struct buffer message;
	size_t *account;
	void (*emptied)(void *owner);
	void *owner;

	/* Used once the stream has ended. */
	struct list orphan_node;
	struct timer deadline;
	bool peer_done;
};

/* Sinks whose streams have ended, oldest first. Together they get one connection's limits. */
static struct list orphans = LIST_INIT(orphans);
static size_t orphan_count;
static size_t orphan_bytes;

static bool keeps_boundaries(const struct sink *sink)
{
	return HAS_FORWARDED_STREAMS && socket_type_has_messages(sink->socket_type);
}

static void dequeue(struct sink *sink, size_t count)
{
	buffer_consume(&sink->queue, count);
	*sink->account -= count;
	if (!sink->queue.length && sink->queue.capacity > KEPT_CAPACITY)
		buffer_free(&sink->queue);
}

static int enqueue(struct sink *sink, const uint8_t *data, size_t length)
{
	int error = buffer_append(&sink->queue, data, length);

	if (error)
		return error;
	*sink->account += length;
	return watch_set(&sink->watch, EPOLLOUT);
}

static bool is_grown_pipe(struct sink *sink)
{
	if (sink->pipe_kind == PIPE_UNKNOWN)
		sink->pipe_kind = grow_pipe(sink->watch.fd) ? PIPE_GROWN : PIPE_NOT;
	return sink->pipe_kind == PIPE_GROWN;
}

/* Returns how many bytes are dealt with: written, or lost because nobody will read them. */
static size_t write_bytes(struct sink *sink, const uint8_t *data, size_t length)
{
	static struct log_limit limit;
	ssize_t count = sink->reader_gone ? (ssize_t)length : write(sink->watch.fd, data, length);

	if (count >= 0)
		return (size_t)count;
	if (errno == EAGAIN)
		return 0;
	if (errno != EPIPE && errno != ECONNRESET)
		log_limited(&limit, "dropping the rest of a stream's input: %s", strerror(errno));
	sink->reader_gone = true;
	return length;
}

/* Returns whether the message is dealt with. One that the socket rejects is lost by itself. */
static bool write_message(const struct sink *sink, const uint8_t *data, size_t length)
{
	ssize_t count = send(sink->watch.fd, data, length, MSG_NOSIGNAL);

	/* That was the report on an earlier datagram, and this one has not been tried. */
	if (count < 0 && errno == ECONNREFUSED)
		count = send(sink->watch.fd, data, length, MSG_NOSIGNAL);
	return count >= 0 || errno != EAGAIN;
}

static void flush_queue(struct sink *sink)
{
	struct buffer *queue = &sink->queue;

	if (!keeps_boundaries(sink)) {
		if (queue->length)
			dequeue(sink, write_bytes(sink, queue->data, queue->length));
		return;
	}
	while (queue->length &&
	       write_message(sink, queue->data + LENGTH_SIZE, get_le32(queue->data)))
		dequeue(sink, LENGTH_SIZE + get_le32(queue->data));
}

static void on_writable(struct watch *watch, uint32_t events UNUSED)
{
	struct sink *sink = container_of(watch, struct sink, watch);

	flush_queue(sink);
	if (!sink_is_empty(sink))
		return;
	watch_set(watch, 0);
	sink->emptied(sink->owner);
}

struct sink *sink_new(int fd, int socket_type, size_t *account, void (*emptied)(void *owner),
		      void *owner)
{
	struct sink *sink = calloc(1, sizeof(*sink));

	if (!sink) {
		close(fd);
		return NULL;
	}
	watch_init(&sink->watch, fd, on_writable);
	sink->socket_type = socket_type;
	sink->account = account;
	sink->emptied = emptied;
	sink->owner = owner;
	return sink;
}

int sink_write(struct sink *sink, const uint8_t *data, size_t length)
{
	size_t done;

	if (keeps_boundaries(sink))
		return buffer_append(&sink->message, data, length);
	done = sink_is_empty(sink) && length ? write_bytes(sink, data, length) : 0;
	if (done == length)
		return 0;
	is_grown_pipe(sink);
	return enqueue(sink, data + done, length - done);
}

int sink_end_message(struct sink *sink)
{
	struct buffer *message = &sink->message;
	uint8_t length[LENGTH_SIZE];
	int error = 0;

	/* An empty message is dropped: many a reader would take it for the end. */
	if (!keeps_boundaries(sink) || !message->length)
		return 0;
	if (!sink_is_empty(sink) || !write_message(sink, message->data, message->length)) {
		put_le32(length, (uint32_t)message->length);
		error = enqueue(sink, length, sizeof(length));
		if (!error)
			error = enqueue(sink, message->data, message->length);
	}
	buffer_free(message);
	return error;
}

size_t sink_splice(struct sink *sink, int socket_fd, size_t length)
{
	int unread = 0;
	ssize_t count;

	if (!sink_is_empty(sink) || sink->reader_gone || !is_grown_pipe(sink) ||
	    ioctl(sink->watch.fd, FIONREAD, &unread) < 0 || (size_t)unread >= SPLICED_LIMIT)
		return 0;
	length = min_size(length, SPLICED_LIMIT - (size_t)unread);
	count = splice(socket_fd, NULL, sink->watch.fd, NULL, length, SPLICE_F_NONBLOCK);
	return count > 0 ? (size_t)count : 0;
}

bool sink_is_empty(const struct sink *sink)
{
	return sink->queue.length == 0;
}

void sink_discard(struct sink *sink)
{
	dequeue(sink, sink->queue.length);
}

static void free_orphan(struct sink *sink)
{
	if (!sink_is_empty(sink))
		log_warning(
			"dropping %zu bytes that a service did not read after its stream closed",
			sink->queue.length);
	sink_discard(sink);
	list_remove(&sink->orphan_node);
	orphan_count--;
	timer_stop(&sink->deadline);
	watch_close(&sink->watch);
	buffer_free(&sink->queue);
	buffer_free(&sink->message);
	free(sink);
}

static void on_orphan_deadline(struct timer *timer)
{
	free_orphan(container_of(timer, struct sink, deadline));
}

/* Closing a TCP socket that has unread input resets it, and what it has yet to send is lost. */
static bool closing_would_lose_data(const struct sink *sink)
{
	int domain = AF_UNIX, unsent = 0;
	socklen_t size = sizeof(domain);

	if (sink->socket_type != SOCK_STREAM || sink->reader_gone || sink->peer_done)
		return false;
	getsockopt(sink->watch.fd, SOL_SOCKET, SO_DOMAIN, &domain, &size);
	return domain != AF_UNIX && ioctl(sink->watch.fd, SIOCOUTQ, &unsent) == 0 && unsent > 0;
}

/* A peer that answers what it reads would stall if nobody took its answers any more. */
static void discard_input(struct sink *sink)
{
	static uint8_t waste[16 * KIB];
	ssize_t count = read(sink->watch.fd, waste, sizeof(waste));

	sink->peer_done = count == 0 || (count < 0 && errno != EAGAIN);
}

static void continue_orphan(struct sink *sink)
{
	uint32_t events = sink->socket_type && !sink->peer_done ? EPOLLIN : 0;

	if (!sink_is_empty(sink))
		events |= EPOLLOUT;
	else if (HAS_FORWARDED_STREAMS && closing_would_lose_data(sink))
		shutdown(sink->watch.fd, SHUT_WR);
	else
		events = 0;
	if (!events || watch_set(&sink->watch, events) < 0)
		free_orphan(sink);
	else if (!timer_running(&sink->deadline))
		timer_start(&sink->deadline, (uint64_t)limits.drain_timeout * 1000);
}

static void on_orphan_ready(struct watch *watch, uint32_t events UNUSED)
{
	struct sink *sink = container_of(watch, struct sink, watch);
	size_t before = sink->queue.length;

	if (watch->events & EPOLLIN)
		discard_input(sink);
	flush_queue(sink);
	if (sink->queue.length < before)
		timer_stop(&sink->deadline);
	continue_orphan(sink);
}

static void free_oldest_orphan(void)
{
	free_orphan(container_of(list_pop(&orphans), struct sink, orphan_node));
}

void sink_finish(struct sink *sink)
{
	if (!sink)
		return;
	*sink->account -= sink->queue.length;
	sink->account = &orphan_bytes;
	*sink->account += sink->queue.length;
	sink->watch.ready = on_orphan_ready;
	sink->deadline.expired = on_orphan_deadline;
	list_append(&orphans, &sink->orphan_node);
	orphan_count++;
	continue_orphan(sink);
	while (orphan_count > limits.max_streams || orphan_bytes > limits.max_queued_bytes)
		free_oldest_orphan();
}

bool sinks_are_delivering(void)
{
	return orphan_count;
}

void sinks_abandon(void)
{
	while (orphan_count)
		free_oldest_orphan();
}
