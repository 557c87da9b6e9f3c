/* adb-loopback forward: local ports that lead to destinations on the board. */
#include <stdlib.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "selftest/loopback/command.h"
#include "selftest/loopback/forward_udp.h"
#include "selftest/loopback/listen.h"
#include "selftest/loopback/relay.h"

extern const struct command forward_command;

static void on_opened(struct host_link *link, int error, struct buffer *greeting UNUSED)
{
	if (error)
		log_warning("cannot forward a connection: %s", host_strerror(link, error));
}

static void on_accepted(struct listening_job *listener, int fd)
{
	relay_open(listener->link, listener->destination, fd, on_opened);
}

static bool forward_connections(struct host_link *link, const char *local, const char *remote)
{
	int fd = listen_on(local, remote);
	struct listening_job *listener = fd < 0 ? NULL : malloc(sizeof(*listener));

	if (!listener)
		return false;
	*listener = (struct listening_job){
		.link = link, .destination = remote, .accepted = on_accepted, .fd = fd
	};
	listening_job_start(listener);
	return true;
}

static bool forward(struct host_link *link, const char *local, const char *remote)
{
	bool local_datagrams = text_after(local, "udp:");

	if (local_datagrams != (text_after(remote, "udp:") || text_after(remote, "local-dgram:"))) {
		log_error("%s %s: a udp: port goes with a udp: or local-dgram: destination", local,
			  remote);
		return false;
	}
	return local_datagrams ? forward_udp(link, local, remote)
			       : forward_connections(link, local, remote);
}

static int run_forward(int argc, char **argv)
{
	struct host_link *link;

	if (argc % 2 == 0)
		return loopback_usage(&forward_command);
	link = loopback_connect();
	if (!link)
		return EXIT_FAILURE;
	for (int i = 1; i < argc; i += 2) {
		if (!forward(link, argv[i], argv[i + 1])) {
			host_link_free(link);
			return EXIT_FAILURE;
		}
	}
	return jobs_run(link);
}

const struct command forward_command = {
	.name = "forward",
	.arguments = "LOCAL REMOTE [LOCAL REMOTE]...",
	.summary = "carry a local tcp:, udp: or unix: socket to the board, until interrupted",
	.min_arguments = 2,
	.max_arguments = -1,
	.run = run_forward,
};
