/* Carries packets over a stream socket. Bulk data is spliced, in both directions. */
#include "adbd/socket/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/core/gate.h"

/* Small packets are gathered up to this size, and leave in one call. */
#define BATCH_SIZE (16 * KIB)
#define OUTPUT_SIZE (BATCH_SIZE + PACKET_HEADER_SIZE + ADB_MAX_PAYLOAD)
/* A read at a packet boundary stays small, to leave a large payload for splicing. */
#define FIRST_READ_SIZE (16 * KIB)
#define READ_SIZE (128 * KIB)
/* Batches sent in one turn, before other descriptors get theirs. */
#define SEND_BUDGET 4

struct connection {
	struct list node;
	struct transport transport;
	const struct listener *listener;
	struct watch watch;
	struct link *link;
	struct connection_filter *filter;

	/* Waiting to be sent: output[sent..length), then `piped` bytes from the pipe. */
	uint8_t *output;
	size_t sent, length;
	int pipe[2];
	size_t piped;
};

static struct list connections = LIST_INIT(connections);

static void connection_free(struct connection *connection)
{
	link_free(connection->link);
	if (connection->filter)
		connection->filter->free(connection->filter);
	watch_close(&connection->watch);
	close_fd(&connection->pipe[0]);
	close_fd(&connection->pipe[1]);
	private_pages_free(connection->output, OUTPUT_SIZE);
	list_remove(&connection->node);
	free(connection);
}

/* Only connections that carry bulk data get a pipe. Without one, the data is copied. */
static void prepare_for_bulk(struct connection *connection)
{
	int *pipe = connection->pipe;

	if (connection->filter || pipe[0] >= 0 || pipe2(pipe, O_CLOEXEC | O_NONBLOCK) < 0)
		return;
	grow_pipe(pipe[0]);
}

/* Returns whether the link had anything to send. */
static bool gather_packets(struct connection *connection)
{
	connection->sent = connection->length = 0;
	while (connection->length < BATCH_SIZE && !connection->piped) {
		uint8_t *end = connection->output + connection->length;
		struct outgoing packet = { .payload = end + PACKET_HEADER_SIZE,
					   .pipe = connection->pipe[1] };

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
		return connection->filter->send(connection->filter, data, length);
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

static int send_packets(struct connection *connection)
{
	int error = send_gathered(connection);

	for (int turn = 0; !error && turn < SEND_BUDGET; turn++) {
		if (!gather_packets(connection))
			return watch_set(&connection->watch, EPOLLIN);
		error = send_gathered(connection);
	}
	if (error && error != -EAGAIN)
		return error;
	return watch_set(&connection->watch, EPOLLIN | EPOLLOUT);
}

static int receive_packets(struct connection *connection)
{
	static uint8_t input[READ_SIZE];
	size_t wanted = link_payload_expected(connection->link) + FIRST_READ_SIZE;
	size_t taken = 0;
	ssize_t count;

	if (!connection->filter && link_receive_spliced(connection->link, connection->watch.fd))
		return 0;
	count = recv(connection->watch.fd, input, min_size(wanted, sizeof(input)), 0);
	if (count < 0)
		return errno == EAGAIN ? 0 : -errno;
	if (count == 0)
		return -EPIPE;
	if (!connection->filter)
		taken = link_receive(connection->link, input, (size_t)count);
	/* The filter may be new, and the rest of this read its first bytes. */
	if (connection->filter)
		connection->filter->receive(connection->filter, input + taken,
					    (size_t)count - taken);
	return 0;
}

static void on_socket_ready(struct watch *watch, uint32_t events)
{
	struct connection *connection = container_of(watch, struct connection, watch);
	int error = 0;

	if (events & ~(uint32_t)EPOLLOUT)
		error = receive_packets(connection);
	if (!error && (events & EPOLLOUT))
		error = send_packets(connection);
	if (error)
		connection_free(connection);
}

static void on_wake(struct transport *transport)
{
	struct connection *connection = container_of(transport, struct connection, transport);

	/* After a failure, the host's last packets are still to be read; the read ends it. */
	if (!(connection->watch.events & EPOLLOUT) && send_packets(connection) < 0)
		shutdown(connection->watch.fd, SHUT_RDWR);
}

static void on_close(struct transport *transport)
{
	connection_free(container_of(transport, struct connection, transport));
}

static void describe(struct transport *transport, const struct listener *listener,
		     const struct address *peer)
{
	static const struct transport_ops ops = { .wake = on_wake, .close = on_close };
	static unsigned int unnamed_peers;
	char text[ADDRESS_TEXT_SIZE];

	*transport = (struct transport){ .ops = &ops,
					 .reach = listener->reach,
					 .max_payload = ADB_MAX_PAYLOAD,
					 .gate = listener->scheme->gate };
	if (peer->any.sa_family == AF_UNIX) {
		snprintf(text, sizeof(text), "%u", ++unnamed_peers);
	} else {
		address_format_host(peer, transport->origin);
		address_format(peer, text);
	}
	snprintf(transport->name, sizeof(transport->name), "%s%s", listener->scheme->prefix, text);
}

void connection_start(const struct listener *listener, int fd, const struct address *peer)
{
	static struct log_limit limit;
	struct connection *connection = calloc(1, sizeof(*connection));

	if (!connection) {
		close(fd);
		return;
	}
	list_append(&connections, &connection->node);
	connection->listener = listener;
	connection->pipe[0] = connection->pipe[1] = -1;
	watch_init(&connection->watch, fd, on_socket_ready);
	describe(&connection->transport, listener, peer);
	if (listener->scheme->tune)
		listener->scheme->tune(fd);
	connection->output = private_pages_new(OUTPUT_SIZE);
	connection->link = connection->output ? link_new(&connection->transport) : NULL;
	if (!connection->link || watch_set(&connection->watch, EPOLLIN) < 0) {
		log_limited(&limit, "%s: closing: out of memory", connection->transport.name);
		connection_free(connection);
	}
}

static struct connection *connection_of(const struct link *link)
{
	return container_of(link_transport(link), struct connection, transport);
}

int connection_set_filter(struct link *link, struct connection_filter *filter)
{
	connection_of(link)->filter = filter;
	link_pause(link);
	return connection_of(link)->watch.fd;
}

struct connection_filter *connection_filter(const struct link *link)
{
	return connection_of(link)->filter;
}

void connections_close(const struct listener *listener)
{
	list_for_each(node, &connections) {
		struct connection *connection = container_of(node, struct connection, node);

		if (!listener || connection->listener == listener)
			connection_free(connection);
	}
}
