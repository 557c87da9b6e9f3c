/* Forwards a local UDP port, with one stream for each sender. */
#include "selftest/loopback/forward_udp.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/bytes.h"
#include "adbd/base/log.h"
#include "selftest/loopback/listen.h"

/* UDP has no goodbye, so the sender that was quiet longest makes way. */
#define MAX_SENDERS 128
/* Beyond this, a sender's datagrams are dropped, as a full socket would. */
#define MAX_QUEUED MIB
#define MAX_DATAGRAM (64 * KIB)
#define LENGTH_SIZE sizeof(uint32_t)

struct port {
	struct job job;
	struct host_link *link;
	struct buffer destination;
	/* Whether the stream has a length before each datagram, rather than a WRTE for each. */
	bool framed;
	int fd;
	struct list senders;
	size_t sender_count;
};

struct sender {
	struct job job;
	struct list node;
	struct port *port;
	struct address address;
	struct host_stream *stream;
	bool displaced;
	/* In both, each datagram follows its length. */
	struct buffer to_device, to_local;
};

static void forget(struct sender *sender)
{
	if (!sender->displaced)
		sender->port->sender_count--;
	sender->displaced = true;
	list_remove(&sender->node);
}

static void free_sender(struct sender *sender)
{
	forget(sender);
	job_end(&sender->job);
	host_stream_close(sender->stream);
	buffer_free(&sender->to_device);
	buffer_free(&sender->to_local);
	free(sender);
}

static void send_to_device(struct sender *sender)
{
	struct buffer *queue = &sender->to_device;

	while (queue->length) {
		size_t skipped = sender->port->framed ? 0 : LENGTH_SIZE;
		size_t length = skipped ? get_le32(queue->data) : queue->length;
		ssize_t count =
			host_stream_try_write(sender->stream, queue->data + skipped, length);

		if (count < 0)
			return;
		buffer_consume(queue, skipped + (size_t)count);
	}
}

/* Returns how many bytes came, 0 at the stream's end, or -errno. */
static ssize_t read_from_device(struct sender *sender)
{
	size_t added = sender->port->framed ? 0 : LENGTH_SIZE;
	size_t size = added ? ADB_MAX_PAYLOAD : MAX_DATAGRAM;
	uint8_t *room = buffer_reserve(&sender->to_local, added + size);
	ssize_t count = room ? host_stream_try_read(sender->stream, room + added, size) : -ENOMEM;

	if (count <= 0)
		return count;
	if (added)
		put_le32(room, (uint32_t)count);
	sender->to_local.length += added + (size_t)count;
	return count;
}

static int deliver(struct sender *sender)
{
	struct buffer *queue = &sender->to_local;

	while (queue->length >= LENGTH_SIZE) {
		size_t length = get_le32(queue->data);

		if (length > ADB_MAX_PAYLOAD)
			return -EPROTO;
		if (length > queue->length - LENGTH_SIZE)
			break;
		sendto(sender->port->fd, queue->data + LENGTH_SIZE, length, 0, &sender->address.any,
		       sender->address.length);
		buffer_consume(queue, LENGTH_SIZE + length);
	}
	return 0;
}

static void advance_sender(struct job *job)
{
	struct sender *sender = container_of(job, struct sender, job);
	ssize_t count;

	send_to_device(sender);
	do {
		count = read_from_device(sender);
	} while (count > 0 && deliver(sender) == 0);
	if (sender->stream->state == HOST_STREAM_REFUSED)
		log_warning("%s: the device refused the stream", sender->port->destination.data);
	if (count != -EAGAIN || sender->displaced)
		free_sender(sender);
	else
		job_wait(job, JOB_STREAM, sender->stream->fd,
			 POLLIN | (sender->to_device.length ? POLLOUT : 0));
}

static struct sender *add_sender(struct port *port, const struct address *address)
{
	const char *destination = (const char *)port->destination.data;
	struct sender *sender = calloc(1, sizeof(*sender));
	int error = sender ? host_stream_begin(&sender->stream, port->link, destination) : -ENOMEM;

	if (error) {
		log_warning("%s: %s", destination, host_strerror(port->link, error));
		free(sender);
		return NULL;
	}
	if (port->sender_count == MAX_SENDERS)
		forget(container_of(port->senders.next, struct sender, node));
	port->sender_count++;
	sender->port = port;
	sender->address = *address;
	job_start(&sender->job, advance_sender);
	return sender;
}

static struct sender *find_sender(struct port *port, const struct address *address)
{
	list_for_each(node, &port->senders) {
		struct sender *sender = container_of(node, struct sender, node);

		if (memcmp(&sender->address.any, &address->any, address->length) == 0)
			return sender;
	}
	return add_sender(port, address);
}

static void take_datagram(struct port *port)
{
	static uint8_t record[LENGTH_SIZE + MAX_DATAGRAM];
	struct address from = { .length = sizeof(from.ipv6) };
	ssize_t length =
		recvfrom(port->fd, record + LENGTH_SIZE, MAX_DATAGRAM, 0, &from.any, &from.length);
	bool fits_a_packet = length > 0 && (size_t)length <= port->link->max_payload;
	struct sender *sender;

	if (length < 0 || !(port->framed || fits_a_packet))
		return;
	sender = find_sender(port, &from);
	if (!sender)
		return;
	list_remove(&sender->node);
	list_append(&port->senders, &sender->node);
	put_le32(record, (uint32_t)length);
	if (sender->to_device.length < MAX_QUEUED)
		buffer_append(&sender->to_device, record, LENGTH_SIZE + (size_t)length);
}

/* Senders' jobs come after their port's, so they send in the same round. */
static void advance_port(struct job *job)
{
	struct port *port = container_of(job, struct port, job);

	if (job_readable(job))
		take_datagram(port);
	job_wait(job, JOB_LOCAL, port->fd, POLLIN);
}

bool forward_udp(struct host_link *link, const char *local, const char *remote)
{
	bool framed = host_has_feature(link, "framed_datagrams");
	int name_length = (int)strcspn(remote, ":");
	struct port *port;

	if (link->server && !framed) {
		log_error("%s: an adb server would merge this device's datagrams; "
			  "reach it directly, with -s usb: or -s tcp:HOST:PORT",
			  remote);
		return false;
	}
	port = calloc(1, sizeof(*port));
	if (!port)
		return false;
	job_start(&port->job, advance_port);
	list_init(&port->senders);
	port->link = link;
	port->framed = framed;
	port->fd = listen_on(local, remote);
	return port->fd >= 0 && buffer_printf(&port->destination, "%.*s%s%s", name_length, remote,
					      framed ? ",framed" : "", remote + name_length) == 0;
}
