/* Reads from and writes to the debugger. */
#include "jdwp/openjdk/debugger.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "adbd/base/io.h"

#define HANDSHAKE "JDWP-Handshake"
#define HANDSHAKE_SIZE (sizeof(HANDSHAKE) - 1)

/*
 * The agent ends a connection while other threads still use it. So the descriptor is shut down and
 * later replaced, but never closed: its number cannot come to mean one of the program's files.
 */
static atomic_int debugger_fd = -1;
static atomic_bool is_open;

static int receive_all(int fd, void *data, size_t length)
{
	ssize_t count = read_all(fd, data, length);

	if (count < 0 && count != -ECONNRESET)
		return (int)count;
	return count == (ssize_t)length ? 0 : -EPIPE;
}

/* Not write_all(): a program that embeds the JVM may not be ignoring SIGPIPE. */
static int send_all(int fd, const char *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t count = send(fd, data + done, length - done, MSG_NOSIGNAL);

		if (count >= 0)
			done += (size_t)count;
		else if (errno != EINTR)
			return -errno;
	}
	return 0;
}

/* 0 waits for ever. */
static void set_read_timeout(int fd, int timeout_ms)
{
	const struct timeval timeout = { .tv_sec = timeout_ms / 1000,
					 .tv_usec = timeout_ms % 1000 * 1000L };

	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
}

static int shake_hands(int fd, int timeout_ms)
{
	char greeting[HANDSHAKE_SIZE];
	int error;

	set_read_timeout(fd, timeout_ms);
	error = receive_all(fd, greeting, sizeof(greeting));
	set_read_timeout(fd, 0);
	if (!error && memcmp(greeting, HANDSHAKE, sizeof(greeting)) != 0)
		error = -EPROTO;
	return error ? error : send_all(fd, greeting, sizeof(greeting));
}

int debugger_open(int fd, int timeout_ms)
{
	int error = shake_hands(fd, timeout_ms);

	if (!error && debugger_fd < 0)
		debugger_fd = fd;
	else if (!error && dup3(fd, debugger_fd, O_CLOEXEC) < 0)
		error = -errno;
	if (fd != debugger_fd)
		close(fd);
	is_open = !error;
	return error;
}

void debugger_close(void)
{
	if (atomic_exchange(&is_open, false))
		shutdown(debugger_fd, SHUT_RDWR);
}

bool debugger_is_open(void)
{
	return is_open;
}

bool debugger_is_live(void)
{
	return is_open && poll(&(struct pollfd){ .fd = debugger_fd }, 1, 0) == 0;
}

int debugger_read(void *data, size_t length)
{
	return receive_all(debugger_fd, data, length);
}

int debugger_write(const void *data, size_t length)
{
	return send_all(debugger_fd, data, length);
}
