/* The kernel's table of mounts. */
#pragma once

#include <stdbool.h>

/* Tests point this at a table of their own. */
extern const char *mounts_table;

/*
 * Finds a mount of the file system `type`. Given a `directory`, it stores that mount's source in
 * SYSFS_PATH_SIZE bytes; given NULL, the directory of any such mount.
 */
bool mounts_find(const char *type, const char *directory, char *found);
