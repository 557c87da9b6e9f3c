/* Starts and ends the two processes of a relay. */
#include "services/forward/relay.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "adbd/base/io.h"
#include "adbd/core/child.h"
#include "adbd/core/limits.h"

static int start_direction(struct child *child, child_main_fn *direction, const struct relay *relay,
			   int target, int stream)
{
	return child_start(child, &(struct child_spec){ .name = relay->name,
							.identity = CHILD_AS_LOGIN,
							.input = target,
							.output = stream,
							.main = direction,
							.data = relay });
}

static int run_to_host(const void *data)
{
	const struct relay *relay = data;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	relay->to_host();
	shutdown(RELAY_STREAM_FD, SHUT_WR);
	return EXIT_SUCCESS;
}

static void interrupt(int signal_number UNUSED)
{
}

static int run_to_target(const void *data)
{
	const struct relay *relay = data;
	struct child other = { 0 };

	if (start_direction(&other, run_to_host, relay, RELAY_TARGET_FD, RELAY_STREAM_FD) < 0)
		return EXIT_FAILURE;
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = interrupt }, NULL);
	relay->to_target();
	child_forget(&other);
	kill(other.pid, SIGKILL);
	waitpid(other.pid, NULL, 0);
	return EXIT_SUCCESS;
}

int relay_start(const struct relay *relay, int target)
{
	int ends[2] = { -1, -1 };
	int error = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0 ? -errno : 0;

	if (!error)
		error = start_direction(NULL, run_to_target, relay, target, ends[1]);
	close(target);
	close_fd(&ends[1]);
	if (error)
		close_fd(&ends[0]);
	return error ? error : ends[0];
}

ssize_t relay_write(const void *data, size_t length)
{
	struct pollfd hang_up = { .fd = RELAY_STREAM_FD };

	do {
		ssize_t count;

		alarm(limits.drain_timeout);
		count = write(RELAY_TARGET_FD, data, length);
		alarm(0);
		if (count >= 0 || errno != EINTR)
			return count < 0 ? -errno : count;
	} while (poll(&hang_up, 1, 0) == 0);
	return -ETIMEDOUT;
}
