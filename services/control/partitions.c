/* Remounts the root and the partitions beside it. */
#include "services/control/partitions.h"

#include <errno.h>
#include <mntent.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "adbd/base/util.h"

/* A remount clears these unless it repeats them. Their ST_* and MS_* values are the same. */
#define KEPT_FLAGS (MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_SYNCHRONOUS | MS_MANDLOCK)
/* MS_NOSYMFOLLOW, which older C libraries lack. */
#define NO_SYMLINKS_FLAG 256

/* Those that `adb sync` writes to, and a separate /usr. */
static const char *const partitions[] = {
	"/usr", "/system", "/system_ext", "/vendor", "/product", "/odm", "/oem",
};

static bool is_own_file_system(const char *path)
{
	struct stat root, other;

	return stat("/", &root) == 0 && lstat(path, &other) == 0 && other.st_dev != root.st_dev;
}

/* The flags to keep that statvfs() does not show. A path's last entry is the visible mount. */
static unsigned long listed_flags(const char *path)
{
	FILE *table = setmntent("/proc/self/mounts", "re");
	const struct mntent *entry;
	unsigned long flags = 0;

	if (!table)
		return 0;
	while ((entry = getmntent(table))) {
		if (strcmp(entry->mnt_dir, path) == 0)
			flags = (hasmntopt(entry, "lazytime") ? MS_LAZYTIME : 0) |
				(hasmntopt(entry, "nosymfollow") ? NO_SYMLINKS_FLAG : 0);
	}
	endmntent(table);
	return flags;
}

static int remount_writable(const char *path)
{
	struct statvfs state;

	if (statvfs(path, &state) < 0)
		return -errno;
	if (!(state.f_flag & ST_RDONLY))
		return 0;
	if (mount(NULL, path, NULL, MS_REMOUNT | (state.f_flag & KEPT_FLAGS) | listed_flags(path),
		  NULL) < 0 ||
	    statvfs(path, &state) < 0)
		return -errno;
	/* squashfs, EROFS and their like agree to a remount, and stay as they are. */
	return state.f_flag & ST_RDONLY ? -EROFS : 0;
}

static bool make_writable(const char *path)
{
	int error = remount_writable(path);

	if (error)
		dprintf(STDOUT_FILENO, "remount failed: %s: %s\n", path, strerror(-error));
	return !error;
}

int partitions_remount(const char *option)
{
	bool succeeded;

	/* -R means "reboot if necessary", and no reboot is ever necessary here. */
	if (*option && strcmp(option, "-R") != 0) {
		dprintf(STDOUT_FILENO, "remount failed: the only argument that it takes is -R\n");
		return EXIT_FAILURE;
	}
	succeeded = make_writable("/");
	for (size_t i = 0; i < ARRAY_SIZE(partitions); i++) {
		if (is_own_file_system(partitions[i]) && !make_writable(partitions[i]))
			succeeded = false;
	}
	if (succeeded)
		dprintf(STDOUT_FILENO, "remount succeeded\n");
	else if (geteuid() != 0)
		dprintf(STDOUT_FILENO, "Not running as root. Try \"adb root\" first.\n");
	return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
