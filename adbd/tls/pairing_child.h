/* The unprivileged child that talks to one host that wants to pair. */
#pragma once

#include "adbd/auth/key.h"
#include "adbd/tls/pairing_exchange.h"

/* The child's one message to the daemon. After a success it waits for one byte in return. */
struct pairing_verdict {
	/* An enum pairing_result. */
	uint8_t result;
	char key_line[KEY_LINE_SIZE];
};

/* Takes the code. Its standard input is the host's socket, and its output the daemon's. */
int pairing_child_run(const void *code);
