/* Fetches the bytes of one key file in a child, as its disk or server may never answer. */
#pragma once

#include <limits.h>

#include "adbd/base/buffer.h"
#include "adbd/base/loop.h"

/* In the state directory. */
#define APPROVED_KEYS_FILE "adb_keys"

/* What a reading found, beside the bytes. */
struct keyreader_result {
	/* 0 or -errno. */
	int error;
	/* The content is a struct keyreader_part for each file, each followed by its bytes. */
	bool is_directory;
	/* The error is about the state directory, not the file in it. */
	bool directory_at_fault;
	/* The way there leads through a directory that another user keeps to themselves. */
	bool behind_closed_directory;
	/* A directory on the way that another user can change; empty if none. Cut to fit. */
	char exposed_directory[NAME_MAX + 1];
};

struct keyreader_part {
	char name[NAME_MAX + 1];
	/* 0 or -errno. */
	int error;
	size_t length;
};

enum keyreader_kind {
	/* What a `keys` setting names, which may be a directory. */
	KEYREADER_CONFIGURED,
	KEYREADER_APPROVED,
	KEYREADER_REVOKED,
};

/* The caller sets the first four fields and -1 in `reply.fd`, and zeroes the rest. */
struct keyreader {
	enum keyreader_kind kind;
	/* NULL for the approved keys. */
	const char *file;
	/* For each file. */
	size_t size_limit;
	/* Called from the loop. `result` and `content` hold until the next start. */
	void (*done)(struct keyreader *reader);

	struct keyreader_result result;
	struct buffer content;
	struct watch reply;
};

/* Returns false if no child could start: `result` then says why, and done() is not called. */
bool keyreader_start(struct keyreader *reader);

static inline bool keyreader_is_busy(const struct keyreader *reader)
{
	return reader->reply.fd >= 0;
}

/* For use before the loop runs: waits for done(), until that time of clock_ms(). */
void keyreader_await(struct keyreader *reader, uint64_t deadline_ms);

/* Reads in this process, however long that takes. done() is not called. */
void keyreader_read_here(struct keyreader *reader);

/* Frees the content, and abandons any child. */
void keyreader_clear(struct keyreader *reader);
