/* Reads and writes the kernel's attribute files. */
#include "gadget/sysfs.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdarg.h>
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

void sysfs_find(glob_t *found, const char *format, ...)
{
	char pattern[SYSFS_PATH_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(pattern, sizeof(pattern), format, arguments);
	va_end(arguments);
	*found = (glob_t){ 0 };
	glob(pattern, 0, NULL, found);
}

const char *sysfs_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

void sysfs_go_up(char *path, int count)
{
	for (char *slash; count > 0 && (slash = strrchr(path, '/')); count--)
		*slash = '\0';
}

/* By device, as the same directory can be spelled in many ways. */
static bool same_file_system(const char *one, const char *other)
{
	struct stat first, second;

	return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev;
}

bool sysfs_find_mount(const char *type, const char *directory, char *found)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	const struct mntent *mount;
	bool seen = false;

	if (!mounts)
		return false;
	while (!seen && (mount = getmntent(mounts))) {
		if (strcmp(mount->mnt_type, type) == 0 &&
		    (!directory || same_file_system(directory, mount->mnt_dir)))
			seen = text_copy(found, SYSFS_PATH_SIZE,
					 directory ? mount->mnt_fsname : mount->mnt_dir);
	}
	endmntent(mounts);
	return seen;
}
