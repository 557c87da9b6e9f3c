/* Starts a child for each announcement, as Avahi's client library waits for D-Bus. */
#include "adbd/mdns/mdns.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/core/child.h"
#include "adbd/core/module.h"
#include "adbd/mdns/publisher.h"

static bool enabled = true;

int mdns_announce(const char *type, const char *name, uint16_t port, const char *txt)
{
	const struct publication publication = { type, name, txt, port };
	int lifeline[2] = { -1, -1 };
	int error;

	if (!enabled)
		return -1;
	error = pipe2(lifeline, O_CLOEXEC) < 0 ? -errno : 0;
	if (!error)
		error = child_start(NULL, &(struct child_spec){ .name = "mdns",
								.identity = CHILD_AS_NOBODY,
								.input = lifeline[0],
								.output = -1,
								.main = publisher_run,
								.data = &publication });
	close_fd(&lifeline[0]);
	if (error) {
		log_warning("mdns: cannot announce %s: %s", type, strerror(-error));
		close_fd(&lifeline[1]);
	}
	return lifeline[1];
}

static const struct setting settings[] = {
	{ .name = "mdns", .flag = &enabled, .help = "announce network listeners through Avahi" },
	{ 0 },
};

const struct module mdns_module = { .settings = settings };
