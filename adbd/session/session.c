/*
 * A session is forked from the monitor, so it has the settings as they were read, and costs a
 * board no second copy of the libraries' data. It logs in once, and forks services from there.
 */
#include "adbd/session/session.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/signals.h"
#include "adbd/base/timer.h"
#include "adbd/process/child.h"
#include "adbd/process/environment.h"
#include "adbd/process/login.h"
#include "adbd/process/messages.h"
#include "adbd/protocol/packet.h"
#include "adbd/session/pam/keeper.h"
#include "adbd/session/pam/transaction.h"
#include "config.h"

#define MONITOR_FD STDIN_FILENO
#define LINK_FD STDOUT_FILENO

static struct channel monitor, link_channel;
static struct requester requester;

static bool send_log_line(const char *line, size_t length)
{
	if (channel_is_congested(&monitor))
		return false;
	channel_send(&monitor,
		     &(struct message){ .type = LOG_LINE, .data = line, .length = length - 1 });
	return true;
}

static void serve_request(const struct message *message)
{
	static bool renewal_asked;

	service_dispatch(&requester, message);
	if (requester.login_problem && !renewal_asked) {
		renewal_asked = true;
		channel_send(&monitor, &(struct message){ .type = SESSION_RENEW });
	}
}

static void on_link_message(struct channel *channel, struct message *message)
{
	if (message->type == STREAM_REQUEST && strlen(message->data) == message->length) {
		serve_request(message);
	} else if (message->type == LINK_BYE) {
		service_abandon_all(&requester);
		channel_finish(channel);
	} else {
		log_warning("%s: its link sent the session a message out of turn", requester.name);
		loop_quit(EXIT_SUCCESS);
	}
}

static void on_monitor_message(struct channel *channel UNUSED, struct message *message)
{
	if (HAS_OFFERED_STREAMS && message->type == STREAM_OFFER && message->fd_count == 1 &&
	    !channel_is_congested(&link_channel))
		channel_send(&link_channel, message);
}

static void on_monitor_ended(struct channel *channel UNUSED, const char *problem UNUSED)
{
	loop_quit(EXIT_SUCCESS);
}

/* What is queued for the monitor still goes out. It then closes its end, and the loop quits. */
static void on_link_ended(struct channel *channel UNUSED, const char *problem UNUSED)
{
	channel_finish(&monitor);
}

static void on_signal(int number)
{
	if (number == SIGCHLD)
		children_reap();
}

static int open_channels(void)
{
	static const struct channel_ops monitor_ops = { .received = on_monitor_message,
							.ended = on_monitor_ended,
							.max_length = MONITOR_REQUEST_LIMIT,
							.takes_fds = true };
	static const struct channel_ops link_ops = { .received = on_link_message,
						     .ended = on_link_ended,
						     .max_length = ADB_MAX_PAYLOAD };
	int error = channel_open(&monitor, MONITOR_FD, &monitor_ops);

	return error ? error : channel_open(&link_channel, LINK_FD, &link_ops);
}

/* If the login fails, the session stays to tell the host why, as the user nobody if it can. */
static void log_in(const char *refusal)
{
	static char problem[192];
	int error;

	log_set_output(send_log_line);
	error = refusal ? 0 : children_log_in();
	if (!refusal && !error)
		return;
	snprintf(problem, sizeof(problem), "cannot log the user in: %s",
		 refusal ? refusal : strerror(-error));
	requester.login_problem = problem;
	requester.login_refused = refusal != NULL;
	login_become(CHILD_AS_NOBODY);
}

static void adopt_host(const struct requester *in_monitor)
{
	requester = *in_monitor;
	requester.link = &link_channel;
	requester.monitor = &monitor;
	requester.host = NULL;
	list_init(&requester.waiting);
	login_set_key_user(requester.user);
	environment_add("ADBD_TRANSPORT", requester.name);
	environment_add("ADBD_KEY_SHA256", requester.key_fingerprint);
	environment_add("ADBD_KEY_COMMENT", requester.key_comment);
}

static int run_session(const void *data)
{
	/* `killall -HUP adbd` is meant for the monitor. */
	static const int handled[] = { SIGCHLD, SIGHUP, 0 };
	const char *refusal = NULL;
	int error;

	adopt_host(data);
	if (CONFIG_ADBD_PAM && pam_is_in_use())
		refusal = keeper_log_in(requester.name);
	error = loop_open();
	if (!error)
		error = timers_open();
	if (!error)
		error = signals_open(handled, on_signal);
	if (!error)
		error = open_channels();
	if (error) {
		log_error("%s: cannot start a session: %s", requester.name, strerror(-error));
		return EXIT_FAILURE;
	}
	log_in(refusal);
	return loop_run();
}

int session_fork(const struct requester *requester_in_monitor, int *link_end)
{
	struct child_spec spec = { .name = "session",
				   .identity = CHILD_UNCHANGED,
				   .input = CHILD_JOINED,
				   .main = run_session,
				   .data = requester_in_monitor };
	int ends[2], result;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return -errno;
	spec.output = ends[1];
	result = child_start_joined(NULL, &spec, SOCK_STREAM);
	close(ends[1]);
	if (result < 0)
		close(ends[0]);
	else
		*link_end = ends[0];
	return result;
}
