/* The transport over a link's stream socket. */
#pragma once

#include "adbd/link/link.h"

/* Takes over the non-blocking `fd`, and serves it to its end. Returns 0 or -errno. */
int socket_serve(int fd, const struct gate *gate);

/* A layer, such as TLS, between the socket and its link. */
struct socket_filter {
	/* Takes bytes from the socket, and gives what they hold to the link. */
	void (*receive)(const uint8_t *data, size_t length);
	/* Like send() on the socket, but returns -errno. */
	ssize_t (*send)(const uint8_t *data, size_t length);
};

/* While the link is paused: all bytes that it has not taken pass through `filter`. */
void socket_set_filter(const struct socket_filter *filter);
