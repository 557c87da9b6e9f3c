/* udp: and local-dgram:, where one WRTE is one datagram in each direction. */
#include <errno.h>
#include <sys/socket.h>

#include "adbd/core/module.h"
#include "services/forward/forward.h"

static int connect_udp(const struct service_request *request)
{
	return forward_connect(request, SOCK_DGRAM);
}

/* A seqpacket server keeps boundaries too. An abstract name of the wrong type is just refused. */
static int connect_local(const struct service_request *request)
{
	int result = forward_connect(request, SOCK_DGRAM);

	if (result == -EPROTOTYPE || (result == -ECONNREFUSED && request->argument[0] == '@'))
		return forward_connect(request, SOCK_SEQPACKET);
	return result;
}

static const struct service services[] = {
	{ .name = "udp", .group = FORWARD_GROUP, .open = forward_open, .child = connect_udp },
	{ .name = "local-dgram",
	  .group = FORWARD_GROUP,
	  .open = forward_open,
	  .child = connect_local },
	{ 0 },
};

const struct module datagram_module = { .services = services };
