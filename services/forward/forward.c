/* The targets of `adb forward` that are stream sockets. */
#include "services/forward/forward.h"

#include <errno.h>

#include "adbd/core/module.h"
#include "services/forward/endpoint.h"

void forward_open(struct stream *stream, const struct service_request *request)
{
	struct endpoint endpoint;
	const char *problem =
		endpoint_parse_target(&endpoint, request->service->name, request->argument);

	if (problem)
		service_decline(stream, request, problem);
	else
		service_connect(stream, request);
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

#define STREAM_TARGET(scheme)                                                                      \
	{                                                                                          \
		.name = (scheme), .group = FORWARD_GROUP, .open = forward_open,                    \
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
