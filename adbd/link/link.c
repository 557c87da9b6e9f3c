/* One connection's packets: cut from its bytes, checked against its state, and queued for it. */
#include "adbd/link/link.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/buffer.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/text.h"
#include "adbd/settings/limits.h"
#include "config.h"

#define STRANGER_QUEUE_LIMIT (4 * KIB)
/* Enough to accept and to close a stream several times over. */
#define QUEUE_LIMIT_PER_STREAM 256
#define QUEUE_LIMIT_BASE (256 * KIB)
/* Every stock adb lists it, and few other hosts do. */
#define STOCK_HOST_FEATURE "abb"
#define DELAYED_ACK_FEATURE "delayed_ack"
#define STOCK_HOST_PAYLOAD (768 * KIB)
/* Below this, one read that also takes the next header is cheaper than a splice. */
#define SPLICE_THRESHOLD (8 * KIB)
#define KEPT_CAPACITY (8 * KIB)

/* Bits, so that a rule can name several. */
enum link_state {
	LINK_NEW = 1 << 0,
	LINK_CHALLENGED = 1 << 1,
	LINK_ONLINE = 1 << 2,
	LINK_CLOSED = 1 << 3,
};

struct link_input {
	uint8_t wire_header[PACKET_HEADER_SIZE];
	size_t header_length;
	struct packet_header header;
	size_t payload_expected;
	/* Stream data goes to its service as it arrives; any other payload is collected first. */
	bool passing_through;
	struct buffer collected;
	bool paused;
};

struct link {
	struct transport *transport;
	enum link_state state;
	struct mux_terms terms;
	struct link_input input;
	/* Encoded packets from link_send(). */
	struct buffer queued;
	struct task notify_transport;
	/* From link_close_when_sent(). */
	const char *close_reason;

	/* Between the gate's begin() and end(). */
	bool in_gate;
	/* NULL until the host is admitted. */
	struct mux *mux;
};

struct packet_rule {
	uint32_t command;
	unsigned int states;
	void (*handle)(struct link *link, const struct packet_header *header,
		       const uint8_t *payload);
};

bool link_tracing;

static size_t queue_limit(const struct link *link)
{
	if (link->state != LINK_ONLINE)
		return STRANGER_QUEUE_LIMIT;
	return QUEUE_LIMIT_BASE + (size_t)limits.max_streams * QUEUE_LIMIT_PER_STREAM;
}

static void link_wake(struct link *link)
{
	task_post(&link->notify_transport);
}

void link_send(struct link *link, uint32_t command, uint32_t arg0, uint32_t arg1,
	       const void *payload, size_t length)
{
	const struct packet_header header = { command, arg0, arg1, (uint32_t)length, 0 };
	uint8_t *wire;

	if (link->state == LINK_CLOSED)
		return;
	if (link->queued.length > queue_limit(link)) {
		link_close(link, "the host sends requests but does not read the answers");
		return;
	}
	wire = buffer_reserve(&link->queued, PACKET_HEADER_SIZE + length);
	if (!wire) {
		link_close(link, "out of memory");
		return;
	}
	packet_encode(wire, &header);
	if (length)
		memcpy(wire + PACKET_HEADER_SIZE, payload, length);
	link->queued.length += PACKET_HEADER_SIZE + length;
	link_wake(link);
}

/* Like link_close(), once the transport has taken the queued packets. `reason` must be static. */
static void link_close_when_sent(struct link *link, const char *reason)
{
	link->close_reason = reason;
	link_wake(link);
}

static bool take_queued(struct link *link, struct packet_header *header, uint8_t *payload)
{
	if (!link->queued.length)
		return false;
	packet_decode(header, link->queued.data);
	memcpy(payload, link->queued.data + PACKET_HEADER_SIZE, header->length);
	buffer_consume(&link->queued, PACKET_HEADER_SIZE + header->length);
	return true;
}

static void link_trace(const char *direction, const struct packet_header *header,
		       const uint8_t *payload)
{
	char text[PACKET_DESCRIPTION_SIZE];

	if (link_tracing)
		log_info("%s %s", direction, packet_describe(text, header, payload));
}

bool link_next_packet(struct link *link, struct outgoing *packet)
{
	struct packet_header header = { 0 };

	if (link->close_reason && !link->queued.length)
		link_close(link, link->close_reason);
	if (link->state == LINK_CLOSED)
		return false;
	packet->in_pipe = false;
	if (!take_queued(link, &header, packet->payload) &&
	    !(link->mux && mux_next_packet(link->mux, &header, packet)))
		return false;
	if (link->terms.checksummed)
		header.checksum = packet_checksum(packet->payload, header.length);
	packet_encode(packet->header, &header);
	packet->length = header.length;
	link_trace("->", &header, packet->payload);
	return true;
}

static void on_notify_transport(struct task *task)
{
	struct link *link = container_of(task, struct link, notify_transport);

	if (link->state == LINK_CLOSED)
		link->transport->ops->close(link->transport);
	else
		link->transport->ops->wake(link->transport);
}

void link_close(struct link *link, const char *reason)
{
	if (link->state == LINK_CLOSED)
		return;
	log_info("closing: %s", reason);
	link->state = LINK_CLOSED;
	link_wake(link);
}

struct link *link_new(struct transport *transport)
{
	struct link *link = calloc(1, sizeof(*link));

	if (!link)
		return NULL;
	link->transport = transport;
	link->state = LINK_NEW;
	link->notify_transport.run = on_notify_transport;
	return link;
}

static void forget_host(struct link *link)
{
	const struct gate *gate = link->transport->gate;

	if (link->mux)
		mux_free(link->mux);
	if (link->in_gate && gate->end)
		gate->end(link);
	buffer_free(&link->queued);
	link->mux = NULL;
	link->close_reason = NULL;
	link->in_gate = false;
}

void link_free(struct link *link)
{
	if (!link)
		return;
	link->state = LINK_CLOSED;
	forget_host(link);
	task_cancel(&link->notify_transport);
	buffer_free(&link->input.collected);
	free(link);
}

/*
 * Stock adb allocates a whole payload for each packet. Once two of 1 MiB are in flight, glibc keeps
 * giving that memory back and faulting it in again, which halves the speed of a fast socket.
 */
static size_t payload_offer(const struct transport *transport, bool stock_host)
{
	size_t offer = min_size(transport->max_payload, limits.max_payload);

	if (CONFIG_ADBD_SOCKETS && transport->is_socket && stock_host)
		return min_size(offer, STOCK_HOST_PAYLOAD);
	return offer;
}

static bool banner_has_feature(const uint8_t *banner, size_t length, const char *feature)
{
	char text[ADB_MIN_PAYLOAD + 1];
	char *rest = text;
	const char *item;

	snprintf(text, sizeof(text), "%.*s", (int)length, (const char *)banner);
	while ((item = strsep(&rest, ":;"))) {
		const char *features = text_after(item, "features=");

		if (features)
			return text_list_has(features, feature);
	}
	return false;
}

static void on_connect(struct link *link, const struct packet_header *header, const uint8_t *banner)
{
	struct transport *transport = link->transport;
	bool stock_host = banner_has_feature(banner, header->length, STOCK_HOST_FEATURE);
	size_t offer = payload_offer(transport, stock_host);

	if (header->arg0 < ADB_VERSION_CHECKSUMMED || header->arg1 < ADB_MIN_PAYLOAD) {
		link_close(link, "the host's protocol version or payload limit is too low");
		return;
	}
	link->state = LINK_CHALLENGED;
	forget_host(link);
	link->terms = (struct mux_terms){
		.checksummed = header->arg0 == ADB_VERSION_CHECKSUMMED,
		.lenient = transport->lenient,
		.max_payload = (uint32_t)min_size(header->arg1, offer),
		.delayed_ack = banner_has_feature(banner, header->length, DELAYED_ACK_FEATURE),
		.stock_host = stock_host,
	};
	if (transport->ops->restart)
		transport->ops->restart(transport);
	link->in_gate = true;
	transport->gate->begin(link);
}

static int request_stream(struct link *link, uint32_t id, const char *destination)
{
	return link->transport->gate->request_stream(id, destination);
}

void link_admit(struct link *link, const void *banner, size_t length)
{
	static const struct mux_ops ops = {
		link_send,     link_wake, link_close, link_close_when_sent, link_between_packets,
		request_stream
	};

	if (link->state != LINK_CHALLENGED)
		return;
	link->mux = mux_new(&link->terms, &ops, link);
	if (!link->mux) {
		link_close(link, "out of memory");
		return;
	}
	link->state = LINK_ONLINE;
	if (link->transport->ops->admitted)
		link->transport->ops->admitted(link->transport);
	link_send(link, ADB_CNXN, link->terms.checksummed ? ADB_VERSION_CHECKSUMMED : ADB_VERSION,
		  link->terms.max_payload, banner, length);
}

static void on_credentials(struct link *link, const struct packet_header *header,
			   const uint8_t *payload)
{
	if (link->transport->gate->receive)
		link->transport->gate->receive(link, header, payload);
}

static void on_stream_packet(struct link *link, const struct packet_header *header,
			     const uint8_t *payload)
{
	mux_handle_packet(link->mux, header, payload);
}

/* A packet that comes in a state not listed for it is ignored. */
static const struct packet_rule rules[] = {
	{ ADB_CNXN, LINK_NEW | LINK_CHALLENGED | LINK_ONLINE, on_connect },
	{ ADB_AUTH, LINK_CHALLENGED, on_credentials },
	{ ADB_STLS, LINK_CHALLENGED, on_credentials },
	{ ADB_OPEN, LINK_ONLINE, on_stream_packet },
	{ ADB_OKAY, LINK_ONLINE, on_stream_packet },
	{ ADB_WRTE, LINK_ONLINE, on_stream_packet },
	{ ADB_CLSE, LINK_ONLINE, on_stream_packet },
};

static void link_handle_packet(struct link *link, const struct packet_header *header,
			       const uint8_t *payload)
{
	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		if (rules[i].command == header->command && (rules[i].states & link->state))
			rules[i].handle(link, header, payload);
	}
}

uint32_t link_max_payload(const struct link *link)
{
	return link->terms.max_payload;
}

/* A CNXN sets the version, so it is judged by its own. */
static bool checksum_applies(const struct link *link, const struct packet_header *header)
{
	if (CONFIG_ADBD_SOCKETS && link->transport->lenient)
		return false;
	if (header->command == ADB_CNXN)
		return header->arg0 == ADB_VERSION_CHECKSUMMED;
	return link->terms.checksummed;
}

static void handle_collected(struct link *link)
{
	const struct packet_header *header = &link->input.header;
	struct buffer *collected = &link->input.collected;
	const uint8_t *payload = collected->length ? collected->data : (const uint8_t *)"";

	link_trace("<-", header, payload);
	if (checksum_applies(link, header) &&
	    packet_checksum(payload, header->length) != header->checksum)
		link_close(link, "wrong checksum");
	else
		link_handle_packet(link, header, payload);
	buffer_consume(collected, collected->length);
	if (collected->capacity > KEPT_CAPACITY)
		buffer_free(collected);
}

static void advance_payload(struct link *link, size_t count)
{
	struct link_input *input = &link->input;

	input->payload_expected -= count;
	if (input->payload_expected || link->state == LINK_CLOSED)
		return;
	input->header_length = 0;
	if (input->passing_through)
		mux_write_end(link->mux);
	else
		handle_collected(link);
}

static void begin_packet(struct link *link)
{
	struct link_input *input = &link->input;
	const char *problem = packet_decode(&input->header, input->wire_header);
	bool online = link->state == LINK_ONLINE;

	if (!problem && input->header.length > (online ? link->terms.max_payload : ADB_MIN_PAYLOAD))
		problem = "a packet is longer than the payload limit";
	if (problem) {
		link_close(link, problem);
		return;
	}
	input->payload_expected = input->header.length;
	/* Checksummed data must be verified before any of it reaches a service. */
	input->passing_through = online && input->header.command == ADB_WRTE &&
				 !checksum_applies(link, &input->header);
	if (input->passing_through) {
		link_trace("<-", &input->header, NULL);
		mux_write_begin(link->mux, &input->header);
	}
	advance_payload(link, 0);
}

static size_t take_header(struct link *link, const uint8_t *data, size_t length)
{
	struct link_input *input = &link->input;
	size_t count = min_size(length, PACKET_HEADER_SIZE - input->header_length);

	memcpy(input->wire_header + input->header_length, data, count);
	input->header_length += count;
	if (input->header_length == PACKET_HEADER_SIZE)
		begin_packet(link);
	return count;
}

static size_t take_payload(struct link *link, const uint8_t *data, size_t length)
{
	size_t count = min_size(length, link->input.payload_expected);

	if (link->input.passing_through)
		mux_write_data(link->mux, data, count);
	else if (buffer_append(&link->input.collected, data, count) < 0)
		link_close(link, "out of memory");
	advance_payload(link, count);
	return count;
}

size_t link_receive(struct link *link, const uint8_t *data, size_t length)
{
	size_t taken = 0;

	while (taken < length && link->state != LINK_CLOSED && !link->input.paused) {
		if (link->input.payload_expected)
			taken += take_payload(link, data + taken, length - taken);
		else
			taken += take_header(link, data + taken, length - taken);
	}
	return taken;
}

size_t link_receive_spliced(struct link *link, int fd)
{
	const struct link_input *input = &link->input;
	size_t count;

	if (link->state != LINK_ONLINE || !input->passing_through ||
	    input->payload_expected < SPLICE_THRESHOLD)
		return 0;
	count = mux_write_spliced(link->mux, fd, input->payload_expected);
	advance_payload(link, count);
	return count;
}

void link_pause(struct link *link)
{
	link->input.paused = link->transport->is_socket;
}

void link_resume(struct link *link)
{
	link->input.paused = false;
	link_wake(link);
}

bool link_is_paused(const struct link *link)
{
	return link->input.paused;
}

bool link_wants_input(const struct link *link)
{
	return !link->mux || !mux_is_flooded(link->mux);
}

size_t link_payload_expected(const struct link *link)
{
	return link->input.payload_expected;
}

bool link_between_packets(const struct link *link)
{
	return link->input.header_length == 0;
}

struct mux *link_streams(const struct link *link)
{
	return link->state == LINK_ONLINE ? link->mux : NULL;
}
