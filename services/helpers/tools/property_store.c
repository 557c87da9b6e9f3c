/* Asks the daemon for properties, and setprop. */
#include "services/helpers/tools/property_store.h"

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/text.h"
#include "services/helpers/property_protocol.h"
#include "services/helpers/tools/peer.h"
#include "services/helpers/tools/tools.h"

/* A save waits for the disk. */
#define TIMEOUT_MS 30000
#define RETRY_MS 20

static char reply[PROPERTY_REPLY_MAX + 1];

static int exchange(int fd, const char *request)
{
	struct pollfd answered = { .fd = fd, .events = POLLIN };
	ssize_t length;

	if (send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
		return -errno;
	if (poll(&answered, 1, TIMEOUT_MS) == 0)
		return -ETIMEDOUT;
	length = recv(fd, reply, sizeof(reply) - 1, 0);
	if (length <= 0)
		return length ? -errno : -ECONNRESET;
	reply[length] = '\0';
	return 0;
}

/* Fills `reply`, or returns -errno. */
static int ask(const char *request)
{
	const char *name = getenv(PROPERTY_SOCKET_VARIABLE);
	int fd = peer_connect(name ? name : PROPERTY_SOCKET), error;

	if (fd < 0)
		return fd;
	error = exchange(fd, request);
	close(fd);
	return error;
}

int property_store_list(struct buffer *lines)
{
	int error = ask(PROPERTY_LIST);

	return error ? error : buffer_printf(lines, "%s", reply);
}

void property_store_get(const char *name, char *value, size_t size)
{
	char *rest = ask(PROPERTY_LIST) == 0 ? reply : NULL, *line;

	*value = '\0';
	while ((line = strsep(&rest, "\n"))) {
		const char *after = text_after(line, name);

		if (after && *after == '=')
			text_copy(value, size, after + 1);
	}
}

const char *property_store_set(const char *name, const char *value)
{
	/* A request that is truncated here is still too long, and the daemon says which part. */
	char request[2 * (PROPERTY_NAME_MAX + PROPERTY_VALUE_MAX)];
	uint64_t deadline = clock_ms() + TIMEOUT_MS;
	int error;

	if (strchr(name, '='))
		return "a name has no =";
	snprintf(request, sizeof(request), "%s=%s", name, value);
	while (!(error = ask(request)) && strcmp(reply, PROPERTY_BUSY) == 0) {
		if (clock_ms() > deadline)
			return "the daemon is still saving another property";
		poll(NULL, 0, RETRY_MS);
	}
	if (error)
		return error == -ECONNREFUSED ? "adbd is not running" : strerror(-error);
	return strcmp(reply, PROPERTY_DONE) == 0 ? NULL : reply;
}

int setprop_main(int argc, char **argv)
{
	const char *problem;

	if (argc != 3 || *argv[1] == '-')
		errx(EXIT_FAILURE, "usage: setprop NAME VALUE");
	problem = property_store_set(argv[1], argv[2]);
	if (problem)
		errx(EXIT_FAILURE, "cannot set %.*s: %s", PROPERTY_NAME_MAX, argv[1], problem);
	return EXIT_SUCCESS;
}
