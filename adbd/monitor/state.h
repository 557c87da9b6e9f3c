/*
 * The state directory. Errors are -errno, to be put into words by state_strerror(). A directory
 * that others can write, or that has a later format, is neither read nor written.
 *
 * The file "version" holds the format, which is 1, also if that file is absent. A file is written
 * as ".new", flushed and renamed. A crash may leave that name behind, for the next write to reuse.
 */
#pragma once

#include "adbd/base/buffer.h"
#include "adbd/process/child.h"

#define STATE_UNKNOWN_FORMAT (-EMEDIUMTYPE)

const char *state_directory(void);

/* Returns a descriptor of the directory, for reading. */
int state_open_directory(void);

/* Appends a file to `content`. Over `limit` bytes is -EFBIG; no file or no directory is -ENOENT. */
int state_read(const char *name, struct buffer *content, size_t limit);

/* Fills `content` with a file's new bytes. Returns 0, or -errno to leave the file as it is. */
typedef int state_compose_fn(struct buffer *content, const void *data);

/*
 * Replaces a file, at mode 0600, atomically and durably, creating the directory if need be. No
 * other writer comes between compose() and the write. It waits on the disk, so it is for a child.
 */
int state_update(const char *name, state_compose_fn *compose, const void *data);

/* Runs `save` in a child with the daemon's rights. It returns 0 or an errno, for child_error(). */
int state_start_writer(struct child *child, const char *name, child_main_fn *save,
		       const void *data);

/* Makes a new name, anywhere, survive a power cut. It waits on the disk too. */
int flush_directory_above(const char *path);

const char *state_strerror(int error);
