/* Checks who can write a file before it is believed. */
#include "adbd/auth/guarded.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/text.h"

static bool is_ours(const struct stat *status)
{
	return status->st_uid == 0 || status->st_uid == geteuid();
}

static int check_opened(int fd, int flags)
{
	struct stat status;

	if (fstat(fd, &status) < 0)
		return -errno;
	if (!(flags & O_DIRECTORY) && !S_ISREG(status.st_mode))
		return GUARDED_NOT_REGULAR;
	if (!is_ours(&status))
		return GUARDED_FOREIGN_OWNER;
	return status.st_mode & (S_IWGRP | S_IWOTH) ? GUARDED_WRITABLE : 0;
}

int guarded_open(int directory, const char *path, int flags)
{
	struct stat name;
	int error, fd;

	if (fstatat(directory, path, &name, AT_SYMLINK_NOFOLLOW) < 0)
		return -errno;
	if (!is_ours(&name))
		return GUARDED_FOREIGN_OWNER;
	fd = openat(directory, path, flags | O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (fd < 0)
		return -errno;
	error = check_opened(fd, flags);
	if (error)
		close(fd);
	return error ? error : fd;
}

/* Uses `path` up. */
static bool has_closed_ancestor(char *path)
{
	struct stat status;

	for (char *slash; (slash = strrchr(path, '/'));) {
		*slash = '\0';
		if (stat(path, &status) == 0 && status.st_uid != geteuid() &&
		    !(status.st_mode & S_IXOTH))
			return true;
	}
	return false;
}

bool guarded_is_behind_closed_directory(const char *path)
{
	char copy[PATH_MAX];

	text_copy(copy, sizeof(copy), path);
	return has_closed_ancestor(copy) || (realpath(path, copy) && has_closed_ancestor(copy));
}

const char *guarded_strerror(int error)
{
	switch (error) {
	case GUARDED_NOT_REGULAR:
		return "not a regular file";
	case GUARDED_FOREIGN_OWNER:
		return "another user owns it, and so can write it; chown it to the daemon's user";
	case GUARDED_WRITABLE:
		return "its group or others can write it; run chmod go-w on it";
	default:
		return strerror(-error);
	}
}
