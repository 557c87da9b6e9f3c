/* A file or symbolic link that is being pushed: where its bytes go until it is whole. */
#pragma once

#include <stdbool.h>

#include "services/sync/protocol.h"

#define WRITE_FAILURE "cannot write the file"

enum target_kind {
	/* Written aside, with no name at all. */
	TARGET_UNNAMED,
	/* Written aside under a temporary name, where the above is not to be had. */
	TARGET_TEMPORARY,
	/* A new file under its final name, when the settings allow no aside copy. */
	TARGET_DIRECT,
	/* What was there already, as it cannot be replaced. */
	TARGET_IN_PLACE,
	/* A symbolic link; it has no descriptor. */
	TARGET_LINK,
};

struct target {
	enum target_kind kind;
	char path[SYNC_MAX_PATH + 1];
	/* The nearest directory above it that exists; see parents.h. */
	size_t existing;
	/* The first directory that was made for it, or 0. */
	size_t first_made;
	int fd;
	/* The name to remove if it is not finished, from sweeper_add(). */
	const char *unfinished;
	/* What a symbolic link holds. Freed with the target. */
	char *link_text;
	mode_t mode;
	time_t mtime;
	/* What the path names now. Its st_mode is 0 for nothing. */
	struct stat old;
	/* The inode of a DIRECT file once it is whole, or 0. */
	ino_t finished_inode;
	bool needs_flush;
	/* Its content takes up memory that the kernel cannot reclaim. */
	bool in_memory;
	bool begun;
	/* For the audit log: the bytes written, and what became of it other than a failure. */
	uint64_t size;
	const char *outcome;
	/* The first failure: what could not be done, and -errno, or 0 if the words say it all. */
	const char *failure;
	int error;
};

/* Returns NULL if out of memory. */
struct target *target_new(const struct sync_request *request);

/*
 * Prepares to take the content, and returns 0 or -errno. It leaves the path as it is,
 * unless the kind turns out to be DIRECT. Without `alone`, which says that no earlier
 * push is still to take effect, it refuses to write in place. It may be called again.
 */
int target_open(struct target *target, bool alone);

/* Call before each write. A file that is written in place keeps its content until the first. */
void target_begin_writing(struct target *target);

/* The content is whole: sets the owner, the mode and the time. */
void target_finish(struct target *target, time_t mtime);

/* Gives it its name, with any missing directories. Returns 0 or -errno. */
int target_publish(struct target *target);

/* Records a failure, unless there is one already. */
void target_fail(struct target *target, const char *failure, int error);

/* Sends the client its OKAY or FAIL. */
void target_reply(const struct target *target);

/* Removes whatever is unfinished. Accepts NULL. */
void target_free(struct target *target);
