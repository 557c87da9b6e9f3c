/*
 * The interface between the core and whatever carries its bytes.
 *
 * A transport makes a link for each connection, pushes received bytes into it, and pulls packets
 * out of it. Nothing is read from a service until the transport asks, so a slow connection queues
 * no data. Back-pressure is the core's business: a transport stops reading only when
 * link_wants_input() says so.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "adbd/protocol/packet.h"

struct gate;
struct link;
struct transport;

struct transport_ops {
	/*
	 * link_next_packet() has something again, or link_wants_input() has changed. Called from
	 * the loop, outside any link call.
	 */
	void (*wake)(struct transport *transport);
	/* The core gave the link up: end the connection and link_free() it. Called like wake(). */
	void (*close)(struct transport *transport);
	/*
	 * Optional. A CNXN arrived, so packets pulled before it are stale. This is called from
	 * within link_receive(), and must not free the link.
	 */
	void (*restart)(struct transport *transport);
	/* Optional. The host has passed its gate. This must not free the link either. */
	void (*admitted)(struct transport *transport);
};

struct transport {
	const struct transport_ops *ops;
	/* A socket can be left unread, and stock adb is faster on one with smaller packets. */
	bool is_socket;
	/* The payload limit to offer: above 65536, and at most ADB_MAX_PAYLOAD. */
	uint32_t max_payload;
	/*
	 * Whether the host may send wrong checksums, and data without credit. Only for a transport
	 * that loses no bytes and obeys link_wants_input().
	 */
	bool lenient;
	const struct gate *gate;
};

/* A packet on its way to the host. */
struct outgoing {
	/* Given by the transport: room for max_payload bytes. */
	uint8_t *payload;
	/* Given by the transport: -1, or an empty pipe in which it will take a payload as well. */
	int pipe;

	/* Filled in by the link. */
	uint8_t header[PACKET_HEADER_SIZE];
	size_t length;
	bool in_pipe;
};

/* Returns NULL when out of memory. `transport` must outlive the link. */
struct link *link_new(struct transport *transport);

/* Ends every stream and forgets the host. Accepts NULL. */
void link_free(struct link *link);

/*
 * Takes bytes from the host, split anywhere. Returns how many it took: all of them, unless the
 * link has closed, or its gate has paused a socket.
 */
size_t link_receive(struct link *link, const uint8_t *data, size_t length);

/*
 * False while a host that sends without credit has filled a queue, on a lenient transport only.
 * link_receive() still takes what has been read, and what a host left behind when it hung up.
 */
bool link_wants_input(const struct link *link);

/* While this is so, link_receive() takes nothing. wake() follows its end. */
bool link_is_paused(const struct link *link);

/* How many payload bytes the host has announced and not yet delivered. */
size_t link_payload_expected(const struct link *link);

/* Whether the next byte received is the first of a packet. */
bool link_between_packets(const struct link *link);

/*
 * Moves expected payload from the socket `fd` to its service without a copy. Returns how much, or
 * 0 if that is not possible now, in which case the transport reads as usual.
 */
size_t link_receive_spliced(struct link *link, int fd);

/* Fills in the next packet to send. After false, wake() says when to ask again. */
bool link_next_packet(struct link *link, struct outgoing *packet);
