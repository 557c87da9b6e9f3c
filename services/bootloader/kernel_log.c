/* Serves bootloader:debug from /dev/kmsg, which leaves the log there for other readers. */
#include "services/bootloader/kernel_log.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"

/* The kernel's own limit; a smaller read fails. */
#define MAX_RECORD (8 * KIB)
#define MICROSECONDS 1000000

/* A record is "PRIORITY,SEQUENCE,MICROSECONDS,FLAGS;TEXT\n", then perhaps lines of properties. */
size_t kernel_log_format(char *line, size_t size, const char *record)
{
	const char *text = strchr(record, ';'), *stamp = strchr(record, ',');
	unsigned long long time;
	int length;

	stamp = stamp ? strchr(stamp + 1, ',') : NULL;
	if (!text || !stamp || stamp > text)
		return 0;
	time = strtoull(stamp + 1, NULL, 10);
	length = snprintf(line, size, "[%5llu.%06llu] %.*s\n", time / MICROSECONDS,
			  time % MICROSECONDS, (int)strcspn(text + 1, "\n"), text + 1);
	return min_size((size_t)length, size - 1);
}

/* Discards what the host sends. Returns false once it has closed the stream. */
static bool wait_for_record(int log)
{
	struct pollfd waits[] = { { .fd = STDIN_FILENO, .events = POLLIN },
				  { .fd = log, .events = POLLIN } };
	char waste[256];

	return poll(waits, ARRAY_SIZE(waits), -1) > 0 &&
	       (!waits[0].revents || read(STDIN_FILENO, waste, sizeof(waste)) > 0);
}

/* Returns 0 when the host has gone, or the log's -errno. */
static int follow(int log)
{
	static char record[MAX_RECORD + 1], line[MAX_RECORD + 32];

	while (wait_for_record(log)) {
		ssize_t count = read(log, record, MAX_RECORD);

		/* EPIPE tells that records were overwritten; the next read has the oldest left. */
		if (count < 0 && (errno == EAGAIN || errno == EPIPE))
			continue;
		if (count <= 0)
			return count < 0 ? -errno : -ENODATA;
		record[count] = '\0';
		if (write_all(STDOUT_FILENO, line, kernel_log_format(line, sizeof(line), record)))
			break;
	}
	return 0;
}

int kernel_log_serve(const void *unused UNUSED)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	int error = log < 0 ? -errno : follow(log);

	if (error)
		dprintf(STDOUT_FILENO, "adbd: cannot read /dev/kmsg: %s\n", strerror(-error));
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}
