/* The transport over one accepted stream socket. */
#pragma once

#include "adbd/socket/listener.h"

/* Takes over the non-blocking `fd`, and serves it until either side ends it. */
void connection_start(const struct listener *listener, int fd, const struct address *peer);

/* Ends the connections that came through `listener`, or all if it is NULL. */
void connections_close(const struct listener *listener);
