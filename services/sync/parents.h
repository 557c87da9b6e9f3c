/*
 * The directories above a path. Each is named by the length of a prefix of that path, which ends
 * with a slash, or is 0 for the working directory. Paths are at most SYNC_MAX_PATH long.
 */
#pragma once

#include <stddef.h>
#include <sys/vfs.h>

#include "services/sync/protocol.h"

/* The directory that holds the last component. */
size_t parents_nearest(const char *path);

/* Writes a directory's name, and returns `name`. */
const char *parents_name(const char *path, size_t length, char name[SYNC_MAX_PATH + 1]);

/* Finds the nearest one that exists, and its file system. Like the rest, returns 0 or -errno. */
int parents_find(const char *path, size_t *existing, struct statfs *file_system);

/* Creates those below `existing`. Sets `first` to the first that it made, or 0, even on failure. */
int parents_create(const char *path, size_t existing, size_t *first);

/* Removes `first` and those below it, as far as they are empty. Does nothing for 0. */
void parents_remove(const char *path, size_t first);

/* Flushes `existing` and those below it. */
int parents_flush(const char *path, size_t existing);
