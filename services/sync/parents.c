/* Finds, creates and flushes the directories above a path. */
#include "services/sync/parents.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"

static size_t directory_before(const char *path, size_t length)
{
	const char *slash = memrchr(path, '/', length);

	return slash ? (size_t)(slash - path) + 1 : 0;
}

/* Returns 0 after the last one. */
static size_t directory_after(const char *path, size_t length)
{
	const char *slash = strchr(path + length, '/');

	return slash ? (size_t)(slash - path) + 1 : 0;
}

size_t parents_nearest(const char *path)
{
	return directory_before(path, strlen(path));
}

const char *parents_name(const char *path, size_t length, char name[SYNC_MAX_PATH + 1])
{
	snprintf(name, SYNC_MAX_PATH + 1, "%.*s", length ? (int)length : 1, length ? path : ".");
	return name;
}

int parents_find(const char *path, size_t *existing, struct statfs *file_system)
{
	char name[SYNC_MAX_PATH + 1];

	*existing = parents_nearest(path);
	while (statfs(parents_name(path, *existing, name), file_system) < 0) {
		if (errno != ENOENT || !*existing)
			return -errno;
		*existing = directory_before(path, *existing - 1);
	}
	return 0;
}

int parents_create(const char *path, size_t existing, size_t *first)
{
	char name[SYNC_MAX_PATH + 1];

	*first = 0;
	for (size_t length = existing; (length = directory_after(path, length));) {
		if (mkdir(parents_name(path, length, name), 0777) == 0)
			*first = *first ? *first : length;
		else if (errno != EEXIST)
			return -errno;
	}
	return 0;
}

void parents_remove(const char *path, size_t first)
{
	char name[SYNC_MAX_PATH + 1];

	/* Past "..", the path may lead to directories that were there before. */
	if (!first || strstr(path + first - 1, "/../"))
		return;
	for (size_t length = parents_nearest(path); length >= first;
	     length = directory_before(path, length - 1))
		rmdir(parents_name(path, length, name));
}

static int flush_directory(const char *name)
{
	int fd = open(name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error;

	if (fd < 0) {
		/* A directory may be writable and not readable. */
		sync();
		return 0;
	}
	error = flush_fd(fd);
	close(fd);
	return error;
}

int parents_flush(const char *path, size_t existing)
{
	char name[SYNC_MAX_PATH + 1];
	size_t length = existing;
	int error;

	do {
		error = flush_directory(parents_name(path, length, name));
	} while (!error && (length = directory_after(path, length)));
	return error;
}
