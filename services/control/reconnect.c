/* `adb reconnect device`: drops the link, so that the host begins again. */
#include "adbd/core/module.h"
#include "services/control/reply.h"

static void open_reconnect(struct stream *stream, const struct service_request *request UNUSED)
{
	stream_then_close_link(stream, "the host asked to reconnect");
	control_reply(stream, "done");
}

static const struct service services[] = {
	{ .name = "reconnect", .open = open_reconnect },
	{ 0 },
};

const struct module reconnect_module = { .services = services };
