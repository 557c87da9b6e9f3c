/* The transport over one accepted stream socket. */
#pragma once

#include "adbd/socket/listener.h"

/* Takes over the non-blocking `fd`, and serves it until either side ends it. */
void connection_start(const struct listener *listener, int fd, const struct address *peer);

/* Ends the connections that came through `listener`, or all if it is NULL. */
void connections_close(const struct listener *listener);

/* A layer, such as TLS, between a connection's socket and its link. */
struct connection_filter {
	/* Takes bytes from the socket, and gives what they hold to the link. */
	void (*receive)(struct connection_filter *filter, const uint8_t *data, size_t length);
	/* Like send() on the socket, but returns -errno. */
	ssize_t (*send)(struct connection_filter *filter, const uint8_t *data, size_t length);
	void (*free)(struct connection_filter *filter);
};

/*
 * For a gate, during a packet: all later bytes pass through `filter`, which is freed after the
 * link. Returns the socket.
 */
int connection_set_filter(struct link *link, struct connection_filter *filter);

/* The filter of a connection's link, or NULL. */
struct connection_filter *connection_filter(const struct link *link);
