/*
 * Joins a stream to a descriptor that the daemon should not hold. Each direction is a process of
 * the login user's, which may block.
 */
#pragma once

#include <stddef.h>
#include <unistd.h>

/* Where those processes find the two. */
#define RELAY_TARGET_FD STDIN_FILENO
#define RELAY_STREAM_FD STDOUT_FILENO

struct relay {
	const char *name;
	/*
	 * Returns when the target has ended, which ends the stream. It should read on after the
	 * host has gone, as a target that answers stops taking data if nobody reads it.
	 */
	void (*to_host)(void);
	/* Returns when the stream has ended, which ends both processes. */
	void (*to_target)(void);
};

/* For a service's child(). Takes over the blocking `target`; returns the stream's end or -errno. */
int relay_start(const struct relay *relay, int target);

/*
 * For to_target(): one write(), giving a count or -errno. A target that takes nothing for
 * drain-timeout once the stream has ended is -ETIMEDOUT.
 */
ssize_t relay_write(const void *data, size_t length);
