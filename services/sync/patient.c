/* File I/O that waits no longer than the host does. */
#include "services/sync/patient.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <unistd.h>

#include "services/sync/reply.h"

/* No descriptor tells when a FIFO gets a reader, or when a lease is given up. */
#define REOPEN_INTERVAL_MS 50

static bool is_fifo(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISFIFO(status.st_mode);
}

int patient_open(const char *path, int flags)
{
	do {
		int fd = open(path, flags | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
		int error = errno;

		if (fd >= 0)
			return fd;
		if (error != EAGAIN && !(error == ENXIO && is_fifo(path)))
			return -error;
	} while (reply_wait_for(-1, 0, REOPEN_INTERVAL_MS));
	return -EPIPE;
}

ssize_t patient_read(int fd, void *data, size_t length)
{
	do {
		ssize_t count = read(fd, data, length);

		if (count >= 0 || errno != EAGAIN)
			return count < 0 ? -errno : count;
	} while (reply_wait_for(fd, POLLIN, -1));
	return -EPIPE;
}

ssize_t patient_write(int fd, const void *data, size_t length)
{
	do {
		ssize_t count = write(fd, data, length);

		if (count == 0)
			return -ENOSPC;
		if (count > 0 || errno != EAGAIN)
			return count < 0 ? -errno : count;
	} while (reply_wait_for(fd, POLLOUT, -1));
	return -EPIPE;
}
