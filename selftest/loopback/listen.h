/* The local sockets that forward and serve listen on. */
#pragma once

#include "selftest/loopback/job.h"

/*
 * Binds tcp:[ADDR:]PORT, udp:[ADDR:]PORT or unix:PATH; ADDR is loopback unless given. Prints the
 * bound address, and then `purpose`. Returns a non-blocking socket, or -1 after logging.
 */
int listen_on(const char *spec, const char *purpose);

/* A job that accepts connections for as long as the program runs. */
struct listening_job {
	struct job job;
	struct host_link *link;
	const char *destination;
	/* Takes over `fd`. */
	void (*accepted)(struct listening_job *listener, int fd);
	int fd;
};

void listening_job_start(struct listening_job *listener);
