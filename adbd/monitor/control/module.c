/* The control socket and its connections. Without it the daemon loses adbctl and nothing else. */
#include <errno.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/acceptor.h"
#include "adbd/base/buffer.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "adbd/monitor/control/command.h"
#include "adbd/process/untrusted_socket.h"
#include "adbd/protocol/control.h"
#include "adbd/settings/module.h"

#define MAX_CALLS 32
#define MAX_REPLY (64 * MIB)
#define ESCAPED_BYTE_SIZE 4

#define NO_SOCKET "none"

int control_parse_request(char *bytes, size_t length, char **argv)
{
	const char *end = bytes + min_size(length, CONTROL_MAX_REQUEST);
	char *word = bytes;

	for (int count = 0; count <= CONTROL_MAX_WORDS; count++) {
		char *nul = memchr(word, '\0', (size_t)(end - word));

		if (!nul)
			return length < CONTROL_MAX_REQUEST ? -EAGAIN : -E2BIG;
		argv[count] = *word ? word : NULL;
		if (!argv[count])
			return count;
		word = nul + 1;
	}
	return -E2BIG;
}

enum call_state {
	CALL_READING,
	CALL_RUNNING,
	CALL_FINISHED,
};

struct control_call {
	struct list node;
	struct watch watch;
	/* All sending and freeing happens here, so that a command never has its call vanish. */
	struct task flush;
	enum call_state state;

	char request[CONTROL_MAX_REQUEST];
	size_t request_length;
	char *argv[CONTROL_MAX_WORDS + 1];

	struct buffer reply;
	/* Part of the reply is missing, so the client must not be told of success. */
	bool broken;

	void (*abandoned)(void *data);
	void *abandoned_data;
};

static const char *path = CONTROL_DEFAULT_PATH;
static struct acceptor acceptor = { .watch.fd = -1 };
static struct list calls = LIST_INIT(calls);
static size_t call_count;

static void free_call(struct control_call *call)
{
	if (call->state == CALL_RUNNING && call->abandoned)
		call->abandoned(call->abandoned_data);
	task_cancel(&call->flush);
	watch_close(&call->watch);
	list_remove(&call->node);
	call_count--;
	buffer_free(&call->reply);
	/* It may hold a pairing code. */
	explicit_bzero(call->request, sizeof(call->request));
	free(call);
}

static bool send_reply(struct control_call *call)
{
	ssize_t count = 0;

	if (call->reply.length)
		count = send(call->watch.fd, call->reply.data, call->reply.length, MSG_NOSIGNAL);
	if (count > 0)
		buffer_consume(&call->reply, (size_t)count);
	return count >= 0 || errno == EAGAIN;
}

static void on_flush(struct task *task)
{
	struct control_call *call = container_of(task, struct control_call, flush);

	if (call->broken || !send_reply(call) ||
	    (call->state == CALL_FINISHED && !call->reply.length) ||
	    watch_set(&call->watch, call->reply.length ? EPOLLOUT : EPOLLHUP) < 0)
		free_call(call);
}

static void queue_line(struct control_call *call, enum control_mark mark, const char *text)
{
	size_t room = strlen(text) * ESCAPED_BYTE_SIZE + 1;
	char *line = NULL;

	if (call->reply.length < MAX_REPLY)
		line = (char *)buffer_reserve(&call->reply, 1 + room);
	if (line) {
		size_t length;

		line[0] = (char)mark;
		text_escape(line + 1, room, text, strlen(text));
		length = strlen(line);
		line[length] = '\n';
		call->reply.length += length + 1;
	}
	call->broken |= !line;
	task_post(&call->flush);
}

static void queue_formatted(struct control_call *call, enum control_mark mark, const char *format,
			    va_list arguments)
{
	char *text;

	if (vasprintf(&text, format, arguments) < 0) {
		call->broken = true;
		task_post(&call->flush);
		return;
	}
	queue_line(call, mark, text);
	free(text);
}

void control_print(struct control_call *call, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	queue_formatted(call, CONTROL_MARK_OUTPUT, format, arguments);
	va_end(arguments);
}

void control_finish(struct control_call *call, enum control_status status)
{
	const char digit[] = { (char)('0' + status), '\0' };

	queue_line(call, CONTROL_MARK_STATUS, digit);
	call->state = CALL_FINISHED;
}

void control_fail(struct control_call *call, enum control_status status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	queue_formatted(call, CONTROL_MARK_ERROR, format, arguments);
	va_end(arguments);
	control_finish(call, status);
}

void control_defer(struct control_call *call, void (*abandoned)(void *data), void *data)
{
	call->abandoned = abandoned;
	call->abandoned_data = data;
}

static void read_request(struct control_call *call)
{
	ssize_t count = read(call->watch.fd, call->request + call->request_length,
			     sizeof(call->request) - call->request_length);
	int argc;

	if (count <= 0) {
		if (count == 0 || errno != EAGAIN)
			free_call(call);
		return;
	}
	call->request_length += (size_t)count;
	argc = control_parse_request(call->request, call->request_length, call->argv);
	if (argc == -EAGAIN)
		return;
	call->state = CALL_RUNNING;
	task_post(&call->flush);
	if (argc < 0)
		control_fail(call, CONTROL_USAGE, "the command is too long");
	else
		control_dispatch(call, argc, call->argv);
}

static void on_ready(struct watch *watch, uint32_t events)
{
	struct control_call *call = container_of(watch, struct control_call, watch);

	if (call->state == CALL_READING)
		read_request(call);
	else if (events & (EPOLLHUP | EPOLLERR))
		free_call(call);
	else
		task_post(&call->flush);
}

static void turn_away(int fd, const char *reason)
{
	static struct log_limit limit;
	char reply[128];
	int length = snprintf(reply, sizeof(reply), "%c%s\n%c%d\n", CONTROL_MARK_ERROR, reason,
			      CONTROL_MARK_STATUS, CONTROL_FAILED);

	log_limited(&limit, "control: refused a client: %s", reason);
	send(fd, reply, (size_t)length, MSG_NOSIGNAL);
	untrusted_socket_close(fd);
}

/* Each connection carries one command. */
static void on_accepted(struct acceptor *from UNUSED, int fd, const struct address *peer UNUSED)
{
	struct control_call *call;

	/* The mode of the socket file says the same, but an abstract socket has none. */
	if (!socket_peer_is_us(fd)) {
		turn_away(fd, "only the daemon's own user may control it");
		return;
	}
	call = call_count < MAX_CALLS ? calloc(1, sizeof(*call)) : NULL;
	if (!call) {
		turn_away(fd, call_count < MAX_CALLS ? CONTROL_NO_MEMORY
						     : "too many commands are running");
		return;
	}
	call->flush.run = on_flush;
	watch_init(&call->watch, fd, on_ready);
	list_append(&calls, &call->node);
	call_count++;
	if (watch_set(&call->watch, EPOLLIN) < 0)
		free_call(call);
}

static int make_parent(const struct address *address)
{
	char copy[sizeof(address->local.sun_path) + 1];
	const char *parent;

	if (!address->local.sun_path[0])
		return 0;
	text_copy(copy, sizeof(copy), path);
	parent = dirname(copy);
	return access(parent, F_OK) == 0 || mkdir(parent, 0755) == 0 ? 0 : -errno;
}

static int open_socket(void)
{
	struct address address;
	mode_t old_mask;
	int result = address_from_path(&address, path);

	if (!result)
		result = make_parent(&address);
	if (result)
		return result;
	old_mask = umask(0177);
	result = address_listen_when_free(&address, SOCK_STREAM);
	umask(old_mask);
	if (result >= 0)
		result = acceptor_start(&acceptor, result, on_accepted);
	if (!result)
		acceptor_own_file(&acceptor);
	return result;
}

static int control_start(void)
{
	int error;

	if (strcmp(path, NO_SOCKET) == 0)
		return 0;
	error = open_socket();
	if (error)
		log_warning("adbctl will not work: control socket %s: %s", path,
			    error == -EADDRINUSE ? "another daemon or file has that name"
						 : strerror(-error));
	return 0;
}

static void control_stop(void)
{
	list_for_each(node, &calls) {
		struct control_call *call = container_of(node, struct control_call, node);

		send_reply(call);
		free_call(call);
	}
	acceptor_close(&acceptor);
}

static const char *check_path(const char *text)
{
	struct address address;

	return address_from_path(&address, text) < 0 ? "expected a path of at most 107 bytes"
						     : NULL;
}

static const struct setting settings[] = {
	{ .name = "control",
	  TEXT_IN(path),
	  .check = check_path,
	  .placeholder = "PATH",
	  HELP_ALL(WAYS_IN, "The socket for adbctl.",
		   .details = "Use @NAME for an abstract one, or none.") },
	{ 0 },
};

const struct module control_module = {
	.settings = settings,
	.start = control_start,
	.stop = control_stop,
};
