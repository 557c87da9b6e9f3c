/* Carries packets over a stream socket. Bulk data is spliced, in both directions. */
#include "adbd/link/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/link/monitor.h"

/* Small packets are gathered up to this size, and leave in one call. */
#define BATCH_SIZE (16 * KIB)
#define OUTPUT_SIZE (BATCH_SIZE + PACKET_HEADER_SIZE + ADB_MAX_PAYLOAD)
/* A read at a packet boundary stays small, to leave a large payload for splicing. */
#define FIRST_READ_SIZE (16 * KIB)
#define READ_SIZE (128 * KIB)
/* Batches sent in one turn, before other descriptors get theirs. */
#define SEND_BUDGET 4

struct connection {
	struct transport transport;
	struct watch watch;
	struct link *link;
	const struct socket_filter *filter;
	/* What was read beyond the packet at which the link paused. */
	struct buffer unhandled;
	/* Why sending failed, kept until the host's last packets have been read. */
	int send_error;

	/* Waiting to be sent: output[sent..length), then `piped` bytes from the pipe. */
	uint8_t *output;
	size_t sent, length;
	int pipe[2];
	bool uses_pipe;
	size_t piped;
};

static struct connection the_connection = { .pipe = { -1, -1 } };

static void connection_end(struct connection *connection)
{
	link_free(connection->link);
	watch_close(&connection->watch);
	close_fd(&connection->pipe[0]);
	close_fd(&connection->pipe[1]);
	private_pages_free(connection->output, OUTPUT_SIZE);
	buffer_free(&connection->unhandled);
	monitor_end_connection();
}

static void fail(struct connection *connection, const char *action, int error)
{
	char reason[128];

	snprintf(reason, sizeof(reason), "cannot %s: %s", action, strerror(-error));
	link_close(connection->link, reason);
}

/* A host that is not being read is still watched for a hang-up. */
static void watch_socket(struct connection *connection, bool sending)
{
	uint32_t input = link_wants_input(connection->link) ? EPOLLIN : EPOLLRDHUP;
	int error;

	if (link_is_paused(connection->link))
		input = 0;
	error = watch_set(&connection->watch, input | (sending ? EPOLLOUT : 0));
	if (error)
		fail(connection, "watch the socket", error);
}

static bool is_sending(const struct connection *connection)
{
	return connection->watch.events & EPOLLOUT;
}

/* Only a connection that carries bulk data grows its pipe, and uses it. */
static void prepare_for_bulk(struct connection *connection)
{
	if (!connection->uses_pipe && connection->pipe[0] >= 0)
		connection->uses_pipe = grow_pipe(connection->pipe[0]);
}

/* Returns whether the link had anything to send. */
static bool gather_packets(struct connection *connection)
{
	connection->sent = connection->length = 0;
	while (connection->length < BATCH_SIZE && !connection->piped) {
		uint8_t *end = connection->output + connection->length;
		struct outgoing packet = { .payload = end + PACKET_HEADER_SIZE,
					   .pipe = connection->uses_pipe ? connection->pipe[1]
									 : -1 };

		if (!link_next_packet(connection->link, &packet))
			break;
		memcpy(end, packet.header, PACKET_HEADER_SIZE);
		connection->length += PACKET_HEADER_SIZE + (packet.in_pipe ? 0 : packet.length);
		connection->piped = packet.in_pipe ? packet.length : 0;
		if (packet.length >= BATCH_SIZE)
			prepare_for_bulk(connection);
	}
	return connection->length > 0;
}

static ssize_t send_output(struct connection *connection)
{
	const uint8_t *data = connection->output + connection->sent;
	size_t length = connection->length - connection->sent;
	int flags = MSG_NOSIGNAL | (connection->piped ? MSG_MORE : 0);
	ssize_t count;

	if (connection->filter)
		return connection->filter->send(data, length);
	count = send(connection->watch.fd, data, length, flags);
	return count < 0 ? -errno : count;
}

/* Returns 0 once all that was gathered has gone, or -errno. */
static int send_gathered(struct connection *connection)
{
	int fd = connection->watch.fd;
	ssize_t count;

	for (; connection->sent < connection->length; connection->sent += (size_t)count) {
		count = send_output(connection);
		if (count < 0)
			return (int)count;
	}
	for (; connection->piped; connection->piped -= (size_t)count) {
		count = splice(connection->pipe[0], NULL, fd, NULL, connection->piped,
			       SPLICE_F_NONBLOCK);
		if (count <= 0)
			return count < 0 ? -errno : -EPIPE;
	}
	return 0;
}

/* Returns whether there is more to send once the socket has room. */
static bool send_packets(struct connection *connection)
{
	int error;

	if (connection->send_error)
		return false;
	error = send_gathered(connection);
	for (int turn = 0; !error && turn < SEND_BUDGET; turn++) {
		if (!gather_packets(connection))
			return false;
		error = send_gathered(connection);
	}
	if (!error || error == -EAGAIN)
		return true;
	/* The connection ends once the host's last packets have been read. */
	connection->send_error = error;
	shutdown(connection->watch.fd, SHUT_RDWR);
	return false;
}

/* EPIPE from a send only says that the host has hung up. */
static void explain_end_of_input(struct connection *connection)
{
	if (connection->send_error && connection->send_error != -EPIPE)
		fail(connection, "send", connection->send_error);
	else if (!link_between_packets(connection->link))
		link_close(connection->link, "the host hung up in the middle of a packet");
}

static void handle_input(struct connection *connection, const uint8_t *data, size_t length)
{
	size_t taken = length;

	if (connection->filter)
		connection->filter->receive(data, length);
	else
		taken = link_receive(connection->link, data, length);
	if (link_is_paused(connection->link) &&
	    buffer_append(&connection->unhandled, data + taken, length - taken) < 0)
		link_close(connection->link, "out of memory");
}

static void handle_held_input(struct connection *connection)
{
	struct buffer held = connection->unhandled;

	if (!held.length || link_is_paused(connection->link))
		return;
	connection->unhandled = (struct buffer){ 0 };
	handle_input(connection, held.data, held.length);
	buffer_free(&held);
}

/* Returns false at the end of the connection. */
static bool receive_packets(struct connection *connection)
{
	static uint8_t input[READ_SIZE];
	size_t wanted = link_payload_expected(connection->link) + FIRST_READ_SIZE;
	ssize_t count;

	if (!connection->filter && link_receive_spliced(connection->link, connection->watch.fd))
		return true;
	count = recv(connection->watch.fd, input, min_size(wanted, sizeof(input)), 0);
	if (count < 0 && errno == EAGAIN)
		return true;
	if (count < 0)
		fail(connection, "receive", -errno);
	else if (count == 0)
		explain_end_of_input(connection);
	if (count <= 0)
		return false;
	handle_input(connection, input, (size_t)count);
	return true;
}

static void on_socket_ready(struct watch *watch, uint32_t events)
{
	struct connection *connection = container_of(watch, struct connection, watch);
	/* After a hang-up even a flood is read to its end, which the socket's size bounds. */
	bool readable = (events & ~(uint32_t)EPOLLOUT) && !link_is_paused(connection->link) &&
			!connection->unhandled.length;

	if (readable && !receive_packets(connection))
		connection_end(connection);
	else if (events & (EPOLLOUT | EPOLLERR | EPOLLHUP))
		watch_socket(connection, send_packets(connection));
	else
		watch_socket(connection, is_sending(connection));
}

static void on_wake(struct transport *transport)
{
	struct connection *connection = container_of(transport, struct connection, transport);
	bool sending = is_sending(connection) || send_packets(connection);

	handle_held_input(connection);
	watch_socket(connection, sending);
}

static void on_close(struct transport *transport)
{
	connection_end(container_of(transport, struct connection, transport));
}

int socket_serve(int fd, const struct gate *gate)
{
	static const struct transport_ops ops = { .wake = on_wake, .close = on_close };
	struct connection *connection = &the_connection;

	connection->transport = (struct transport){ .ops = &ops,
						    .is_socket = true,
						    .max_payload = ADB_MAX_PAYLOAD,
						    .lenient = !limits.strict_protocol,
						    .gate = gate };
	watch_init(&connection->watch, fd, on_socket_ready);
	connection->output = private_pages_new(OUTPUT_SIZE);
	connection->link = connection->output ? link_new(&connection->transport) : NULL;
	return connection->link ? watch_set(&connection->watch, EPOLLIN) : -ENOMEM;
}

void socket_set_filter(const struct socket_filter *filter)
{
	the_connection.filter = filter;
}

/* Pipes are memory that no limit counts, so the sandbox allows no more. Without one, we copy. */
static int make_pipe(void)
{
	if (pipe2(the_connection.pipe, O_CLOEXEC | O_NONBLOCK) < 0)
		log_debug("no pipe for bulk data: %s", strerror(errno));
	return 0;
}

static int start_plain(int fd)
{
	return socket_serve(fd, &monitor_gate);
}

const struct link_role socket_role = { .prepare = make_pipe, .start = start_plain };
