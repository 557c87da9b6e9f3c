/* Abstract unix sockets have no permissions, so each end has to ask who the other is. */
#pragma once

/* Returns a SOCK_SEQPACKET connection to @NAME, or -errno: -EPERM if its owner is not trusted. */
int peer_connect(const char *name);
