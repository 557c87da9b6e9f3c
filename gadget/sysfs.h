/* Small files and directories in sysfs and configfs. Unless noted, these return 0 or -errno. */
#pragma once

#include <stdbool.h>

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

/*
 * Steps through the entries that start with `prefix`, in sorted order. `name` has SYSFS_NAME_SIZE
 * bytes, and starts empty. Nothing is held between steps, so a loop may end or unlink at any one.
 */
bool sysfs_next(const char *directory, const char *prefix, char *name);

/* The last component of a path. */
const char *sysfs_name(const char *path);
