/* Reads and writes the kernel's attribute files. */
#include "gadget/sysfs.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"

char *sysfs_path(char *path, const char *directory, const char *name)
{
	if (snprintf(path, SYSFS_PATH_SIZE, "%s/%s", directory, name) >= SYSFS_PATH_SIZE)
		path[0] = '\0';
	return path;
}

char *sysfs_read(const char *directory, const char *name, char *value)
{
	char path[SYSFS_PATH_SIZE];

	read_first_line(sysfs_path(path, directory, name), value, SYSFS_NAME_SIZE);
	return value;
}

int sysfs_write(const char *directory, const char *name, const char *value)
{
	char path[SYSFS_PATH_SIZE];
	/* A newline would count towards the limit on a USB string's length. */
	const char *line = *value ? value : "\n";
	int fd = open(sysfs_path(path, directory, name), O_WRONLY | O_CLOEXEC);
	int error;

	if (fd < 0)
		return -errno;
	error = write(fd, line, strlen(line)) < 0 ? -errno : 0;
	close(fd);
	return error;
}

int sysfs_make_directory(const char *directory, const char *name)
{
	char path[SYSFS_PATH_SIZE];

	return mkdir(sysfs_path(path, directory, name), 0755) < 0 && errno != EEXIST ? -errno : 0;
}

int sysfs_make_link(const char *directory, const char *name, const char *target)
{
	char path[SYSFS_PATH_SIZE];

	return symlink(target, sysfs_path(path, directory, name)) < 0 && errno != EEXIST ? -errno
											 : 0;
}

bool sysfs_exists(const char *directory, const char *name)
{
	char path[SYSFS_PATH_SIZE];

	return access(sysfs_path(path, directory, name), F_OK) == 0;
}

bool sysfs_next(const char *directory, const char *prefix, char *name)
{
	char next[SYSFS_NAME_SIZE] = "";
	DIR *entries = opendir(directory);
	const struct dirent *entry;

	while (entries && (entry = readdir(entries))) {
		const char *seen = entry->d_name;

		if (*seen != '.' && text_after(seen, prefix) && strlen(seen) < sizeof(next) &&
		    strcmp(seen, name) > 0 && (!*next || strcmp(seen, next) < 0))
			text_copy(next, sizeof(next), seen);
	}
	if (entries)
		closedir(entries);
	text_copy(name, SYSFS_NAME_SIZE, next);
	return *name;
}

const char *sysfs_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}
