/*
 * `adb root` and `adb unroot`: switch the user of new streams. After a reply that is empty or says
 * "restarting", clients wait for the link to drop, which it does only under android-compat.
 */
#include "adbd/monitor/host.h"
#include "adbd/process/login.h"
#include "adbd/settings/android.h"
#include "adbd/settings/module.h"
#include "services/control/reply.h"

static void switch_user(struct service_request *request, bool root)
{
	const char *problem = login_set_root(root);

	if (problem && root && android_compat()) {
		/* Client libraries look for the first line. */
		control_reply(request,
			      "adbd cannot run as root in production builds\nroot failed: %s\n",
			      problem);
		return;
	}
	if (problem) {
		service_decline(request, problem);
		return;
	}
	control_log(request, request->service->name);
	/* Before the reply, so that the host's next stream finds the new session. */
	hosts_renew_sessions();
	if (android_compat())
		service_then_reconnect(request);
	control_reply(request, "%s as %s\n",
		      android_compat() ? "restarting adbd" : "adbd is now running",
		      root ? "root" : "non root");
}

static void open_root(struct service_request *request)
{
	if (login_uid() == 0)
		control_reply(request, "adbd is already running as root\n");
	else
		switch_user(request, true);
}

static void open_unroot(struct service_request *request)
{
	if (login_uid() != 0)
		control_reply(request, "adbd not running as root\n");
	else
		switch_user(request, false);
}

static const struct service services[] = {
	{ .name = "root", .open = open_root, .decline = control_decline, .in_monitor = true },
	{ .name = "unroot",
	  .group = "root",
	  .open = open_unroot,
	  .decline = control_decline,
	  .in_monitor = true },
	{ 0 },
};

const struct module root_module = { .services = services };
