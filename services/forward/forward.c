/* The targets of `adb forward` that are stream sockets. */
#include "services/forward/forward.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "adbd/base/io.h"
#include "adbd/settings/module.h"
#include "services/forward/endpoint.h"
#include "services/forward/permit.h"

/* Declines the request if its key may not reach the target, or if that is malformed. */
static bool check_target(struct service_request *request, struct endpoint *endpoint)
{
	const char *problem;

	if (!permit_open(request))
		return false;
	problem = endpoint_parse_target(endpoint, request->service->name, request->argument);
	if (problem)
		service_decline(request, problem);
	return !problem;
}

void forward_open(struct service_request *request)
{
	struct endpoint endpoint;

	if (check_target(request, &endpoint))
		service_connect(request);
}

int forward_connect(const struct service_request *request, int type)
{
	struct endpoint endpoint;

	if (endpoint_parse_target(&endpoint, request->service->name, request->argument))
		return -EINVAL;
	return endpoint_connect(&endpoint, type);
}

static int connect_stream(const struct service_request *request)
{
	return forward_connect(request, SOCK_STREAM);
}

/* A socket on this board whose server has yet to take the connection. */
struct connecting {
	struct watch socket;
	struct service_request *request;
};

static void free_connecting(void *data)
{
	struct connecting *connecting = data;

	watch_close(&connecting->socket);
	free(connecting);
}

/* After a failure a child tries again, with every address, and logs what goes wrong. */
static void finish_connecting(struct service_request *request, int fd)
{
	int error = ENOTCONN;

	getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
	if (!error) {
		service_accept(request, fd);
		return;
	}
	close_fd(&fd);
	service_connect(request);
}

static void on_connected(struct watch *watch, uint32_t events UNUSED)
{
	struct connecting *connecting = container_of(watch, struct connecting, socket);

	watch_set(watch, 0);
	finish_connecting(connecting->request, watch->fd);
	free(connecting);
}

static void await_connection(struct service_request *request, int fd)
{
	struct connecting *connecting = malloc(sizeof(*connecting));

	if (connecting) {
		connecting->request = request;
		watch_init(&connecting->socket, fd, on_connected);
		if (watch_set(&connecting->socket, EPOLLOUT) == 0) {
			service_defer(request, free_connecting, connecting);
			return;
		}
	}
	free(connecting);
	close_fd(&fd);
	service_decline(request, "out of memory");
}

/*
 * adb drops the data of a client that closes before our OKAY. So where it can, the session connects
 * by itself, and answers before it does anything else.
 */
static void open_stream(struct service_request *request)
{
	struct endpoint endpoint;
	int fd;

	if (!check_target(request, &endpoint))
		return;
	fd = endpoint_connect_at_once(&endpoint);
	if (fd < 0)
		service_connect(request);
	else if (poll(&(struct pollfd){ .fd = fd, .events = POLLOUT }, 1, 0) > 0)
		finish_connecting(request, fd);
	else
		await_connection(request, fd);
}

#define STREAM_TARGET(scheme)                                                                      \
	{                                                                                          \
		.name = (scheme), .group = FORWARD_GROUP, .open = open_stream,                     \
		.child = connect_stream                                                            \
	}

static const struct service services[] = {
	STREAM_TARGET("tcp"),
	STREAM_TARGET("localabstract"),
	STREAM_TARGET("localreserved"),
	STREAM_TARGET("local"),
	STREAM_TARGET("localfilesystem"),
	STREAM_TARGET("local-stream"),
	STREAM_TARGET("vsock"),
	{ 0 },
};

const struct module forward_module = { .services = services };
