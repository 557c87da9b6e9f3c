/* Small files and directories in sysfs and configfs. Unless noted, these return 0 or -errno. */
#pragma once

#include <glob.h>
#include <stdbool.h>

#include "adbd/base/util.h"

#define SYSFS_PATH_SIZE 512
#define SYSFS_NAME_SIZE 128

/* Writes DIRECTORY/NAME into SYSFS_PATH_SIZE bytes, and returns `path`: empty if it is too long. */
char *sysfs_path(char *path, const char *directory, const char *name);

/* Reads one line into SYSFS_NAME_SIZE bytes, and returns `value`: empty on failure. */
char *sysfs_read(const char *directory, const char *name, char *value);

/* Writes `value`, or a newline for an empty one. */
int sysfs_write(const char *directory, const char *name, const char *value);

/* What is there already counts as made. */
int sysfs_make_directory(const char *directory, const char *name);
int sysfs_make_link(const char *directory, const char *name, const char *target);

bool sysfs_exists(const char *directory, const char *name);

/* Lists the paths that match a pattern, in sorted order. Always needs globfree(). */
void sysfs_find(glob_t *found, const char *format, ...) PRINTF_LIKE(2, 3);

/* The last component of a path. */
const char *sysfs_name(const char *path);

/* Cuts `count` components off the end of a path. */
void sysfs_go_up(char *path, int count);

/*
 * Finds a mount of the file system `type`. Given a `directory`, it stores that mount's source in
 * SYSFS_PATH_SIZE bytes; given NULL, the directory of any such mount.
 */
bool sysfs_find_mount(const char *type, const char *directory, char *found);
