/*
 * dev: and dev-raw:, which relay a device node. The daemon never holds the node: some drivers
 * cannot be polled, some block whatever the flags say, and closing a serial port waits for its
 * output. So each direction has a process, with the node as its input and the stream as its output.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/core/child.h"
#include "adbd/core/limits.h"
#include "adbd/core/module.h"
#include "services/forward/forward.h"

#define NODE_FD STDIN_FILENO
#define STREAM_FD STDOUT_FILENO

static uint8_t chunk[64 * KIB];

static int start_relay(struct child *child, child_main_fn *direction, int node, int stream)
{
	return child_start(child, &(struct child_spec){ .name = "dev",
							.identity = CHILD_AS_LOGIN,
							.input = node,
							.output = stream,
							.main = direction });
}

/* A terminal that was left with VMIN at 0 reads as ended whenever it is idle. */
static ssize_t read_node(void)
{
	poll(&(struct pollfd){ .fd = NODE_FD, .events = POLLIN }, 1, -1);
	return read(NODE_FD, chunk, sizeof(chunk));
}

static int relay_to_host(const void *data UNUSED)
{
	ssize_t count;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	/* This outlasts the host, as a node that answers stops taking data if nobody reads it. */
	while ((count = read_node()) > 0)
		write_all(STREAM_FD, chunk, (size_t)count);
	shutdown(STREAM_FD, SHUT_WR);
	return EXIT_SUCCESS;
}

static bool stream_has_ended(void)
{
	return poll(&(struct pollfd){ .fd = STREAM_FD }, 1, 0) > 0;
}

static void interrupt(int signal_number UNUSED)
{
}

/* Fails if the node does, or if it takes nothing for drain-timeout once the stream has ended. */
static bool write_node(const uint8_t *data, size_t length)
{
	while (length) {
		ssize_t count;

		alarm(limits.drain_timeout);
		count = write(NODE_FD, data, length);
		alarm(0);
		if (count > 0) {
			data += count;
			length -= (size_t)count;
		} else if (count == 0 || errno != EINTR || stream_has_ended()) {
			return false;
		}
	}
	return true;
}

static int relay_to_node(const void *data UNUSED)
{
	struct child other = { 0 };
	bool writable = true;
	ssize_t count;

	if (start_relay(&other, relay_to_host, NODE_FD, STREAM_FD) < 0)
		return EXIT_FAILURE;
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = interrupt }, NULL);
	/* A node that takes no more may still have output for the host. */
	while ((count = read(STREAM_FD, chunk, sizeof(chunk))) > 0)
		writable = writable && write_node(chunk, (size_t)count);
	child_forget(&other);
	kill(other.pid, SIGKILL);
	waitpid(other.pid, NULL, 0);
	return EXIT_SUCCESS;
}

static int make_raw(int terminal)
{
	struct termios mode;

	if (tcgetattr(terminal, &mode) < 0)
		return -errno;
	cfmakeraw(&mode);
	mode.c_iflag &= ~(tcflag_t)IXOFF;
	return tcsetattr(terminal, TCSANOW, &mode) < 0 ? -errno : 0;
}

/* Runs in a child that ends right after, which closes whatever is left open here. */
static int open_node(const char *path, bool raw)
{
	/* Without O_NONBLOCK, opening a serial port waits for a carrier. */
	int node = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	int ends[2];
	int error;

	if (node < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return -errno;
	error = raw ? make_raw(node) : 0;
	if (!error)
		error = set_nonblocking(node, false);
	if (!error)
		error = start_relay(NULL, relay_to_node, node, ends[1]);
	return error ? error : ends[0];
}

static int open_as_it_is(const struct service_request *request)
{
	return open_node(request->argument, false);
}

static int open_raw(const struct service_request *request)
{
	return open_node(request->argument, true);
}

static const struct service services[] = {
	{ .name = "dev", .group = FORWARD_GROUP, .open = service_connect, .child = open_as_it_is },
	{ .name = "dev-raw", .group = FORWARD_GROUP, .open = service_connect, .child = open_raw },
	{ 0 },
};

const struct module device_module = { .services = services, .features = "devraw" };
