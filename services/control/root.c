/*
 * `adb root` and `adb unroot`: switch the user of new streams. The link stays up, so no reply may
 * be empty or say "restarting": clients would wait for ever for it to drop.
 */
#include "adbd/core/login.h"
#include "adbd/core/module.h"
#include "services/control/reply.h"

static void switch_user(struct stream *stream, const struct service_request *request, bool root)
{
	const char *problem = login_set_root(root);

	if (problem) {
		service_decline(stream, request, problem);
		return;
	}
	control_log(stream, request->service->name);
	control_reply(stream, "adbd is now running as %s\n", root ? "root" : "non root");
}

static void open_root(struct stream *stream, const struct service_request *request)
{
	if (login_uid() == 0)
		control_reply(stream, "adbd is already running as root\n");
	else
		switch_user(stream, request, true);
}

static void open_unroot(struct stream *stream, const struct service_request *request)
{
	if (login_uid() != 0)
		control_reply(stream, "adbd not running as root\n");
	else
		switch_user(stream, request, false);
}

static const struct service services[] = {
	{ .name = "root", .open = open_root, .decline = control_decline },
	{ .name = "unroot", .group = "root", .open = open_unroot, .decline = control_decline },
	{ 0 },
};

const struct module root_module = { .services = services };
