/* The interface between the core and whatever a host can OPEN. */
#pragma once

#include "adbd/core/stream.h"

struct service;

/* A destination, NAME[,OPTIONS][:ARGUMENT], taken apart. Valid only during the call it is for. */
struct service_request {
	const struct service *service;
	/* Both are empty, never NULL, when absent. */
	const char *options;
	const char *argument;
};

struct service {
	const char *name;
	/* The word that allows it in the `services` setting; NULL for `name`. */
	const char *group;

	/*
	 * Runs in the loop, and sees to it that the stream gets its answer. Most services name
	 * service_fork() or service_connect() here, and do their work in `child`.
	 */
	void (*open)(struct stream *stream, const struct service_request *request);
	/* Runs in a child, as the login user. See the two functions below. */
	int (*child)(const struct service_request *request);
	/*
	 * Optional. Answers when the service is not allowed or cannot start, for clients that can
	 * show a reason or would retry a refusal for ever.
	 */
	void (*decline)(struct stream *stream, const struct service_request *request,
			const char *reason);
	/* Optional. The same on standard output, in a child of service_fork() that has no login. */
	void (*decline_in_child)(const struct service_request *request, const char *reason);
	/* For service_fork(): use pipes, through which bulk data moves without being copied. */
	bool bulk;
};

/* Finds the service for a destination, which it takes apart in place, and has it answer. */
void service_dispatch(struct stream *stream, char *destination);

/* Whether the `services` setting allows this group. */
bool service_group_allowed(const char *group);

/* Logs `reason`, and answers through the service's decline(), else with a refusal. */
void service_decline(struct stream *stream, const struct service_request *request,
		     const char *reason);

/*
 * Accepts the stream, and runs child() with the host's data on its standard input and its standard
 * output going to the host. The stream ends when that output is closed. When the host closes it,
 * poll() reports POLLERR or POLLHUP on the output at once, while the input still delivers all that
 * the host had sent, and then ends. The result of child() is the exit status.
 */
void service_fork(struct stream *stream, const struct service_request *request);

/*
 * Runs child(), which may block, and returns a descriptor that epoll can watch, or -errno. The
 * stream is then accepted and joined to that descriptor, or refused.
 */
void service_connect(struct stream *stream, const struct service_request *request);
