/* A listening socket on the loop. Out of descriptors, it pauses rather than spins. */
#pragma once

#include "adbd/base/address.h"
#include "adbd/base/loop.h"
#include "adbd/base/timer.h"

struct acceptor;

/* Takes over `fd`, which is non-blocking and close-on-exec. */
typedef void acceptor_fn(struct acceptor *acceptor, int fd, const struct address *peer);

struct acceptor {
	struct watch watch;
	struct timer pause;
	acceptor_fn *accepted;
	/* Set after the start if another program owns the socket, which then goes on listening. */
	bool borrowed;
	/* The socket file that is ours to remove; somebody may replace it meanwhile. 0 for none. */
	ino_t file_inode;
	dev_t file_device;
};

/* Takes over the non-blocking socket `fd`; on failure it is closed. */
int acceptor_start(struct acceptor *acceptor, int fd, acceptor_fn *accepted);

/* Call right after the start: the socket's file, if it has one, is then removed on closing. */
void acceptor_own_file(struct acceptor *acceptor);

void acceptor_close(struct acceptor *acceptor);
