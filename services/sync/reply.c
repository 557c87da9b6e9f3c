/* Queues the sync service's replies, and sends them to its non-blocking standard output. */
#include "services/sync/reply.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/buffer.h"
#include "adbd/base/log.h"
#include "services/sync/options.h"
#include "services/sync/protocol.h"

#define MAX_FAILURE_TEXT 256
/* A client that is over the backlog, and takes nothing for this long, is itself stuck writing. */
#define STALL_TIMEOUT_MS 5000

static struct buffer queue;
static bool host_gone;

static void give_up(void)
{
	host_gone = true;
	buffer_free(&queue);
}

void reply_add(const void *record, size_t length)
{
	if (host_gone || buffer_append(&queue, record, length) == 0)
		return;
	/* With a reply missing, the client would wait for ever or mismatch the rest. */
	log_error("sync: closing: out of memory");
	_exit(EXIT_FAILURE);
}

void reply_header(uint32_t id, uint32_t value)
{
	uint8_t record[SYNC_HEADER_SIZE];

	sync_put_header(record, id, value);
	reply_add(record, sizeof(record));
}

void reply_fail(const char *format, ...)
{
	char text[MAX_FAILURE_TEXT];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	reply_header(SYNC_FAIL, (uint32_t)strlen(text));
	reply_add(text, strlen(text));
}

bool reply_send_some(void)
{
	ssize_t count = queue.length ? write(STDOUT_FILENO, queue.data, queue.length) : 0;

	if (count > 0)
		buffer_consume(&queue, (size_t)count);
	else if (count < 0 && errno != EAGAIN)
		give_up();
	return queue.length > 0;
}

static bool wait_for_room(int timeout_ms)
{
	struct pollfd output = { .fd = STDOUT_FILENO, .events = POLLOUT };

	return poll(&output, 1, timeout_ms) != 0;
}

static bool drain(size_t length, int timeout_ms)
{
	while (queue.length > length && reply_send_some() && queue.length > length) {
		if (!wait_for_room(timeout_ms))
			return false;
	}
	return true;
}

bool reply_drain_to(size_t length)
{
	drain(length, -1);
	return !host_gone;
}

bool reply_check_backlog(void)
{
	if (drain(sync_options.max_backlog, STALL_TIMEOUT_MS))
		return true;
	log_warning("sync: closing: the client has more than max-sync-backlog of unread replies");
	give_up();
	return false;
}

bool reply_splice(int pipe, size_t length)
{
	while (length && reply_drain_to(0)) {
		ssize_t count = splice(pipe, NULL, STDOUT_FILENO, NULL, length, SPLICE_F_NONBLOCK);

		if (count > 0)
			length -= (size_t)count;
		else if (count < 0 && errno == EAGAIN)
			wait_for_room(-1);
		else
			give_up();
	}
	return !host_gone;
}

bool reply_host_is_there(void)
{
	if (poll(&(struct pollfd){ .fd = STDOUT_FILENO }, 1, 0) > 0)
		give_up();
	return !host_gone;
}

bool reply_wait_for(int fd, short events, int timeout_ms)
{
	struct pollfd waits[] = { { .fd = fd, .events = events }, { .fd = STDOUT_FILENO } };

	do {
		waits[1].events = reply_send_some() ? POLLOUT : 0;
	} while (!host_gone && poll(waits, ARRAY_SIZE(waits), timeout_ms) > 0 &&
		 !waits[0].revents && waits[1].revents == POLLOUT);
	if (waits[1].revents & ~POLLOUT)
		give_up();
	return !host_gone;
}
