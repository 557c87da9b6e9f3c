/* Progress of a transfer: a live line where stderr is a terminal, and a summary at the end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "adbd/base/util.h"

struct progress {
	uint64_t started_ms, shown_ms;
	bool on_terminal, line_open;
	unsigned int files, failures;
	uint64_t bytes;
	/* The file in hand. */
	const char *name;
	uint64_t size, done;
};

void progress_start(struct progress *progress);

/* `name` must last while bytes are added. `size` is only a guess, as files can grow. */
void progress_begin_file(struct progress *progress, const char *name, uint64_t size);
void progress_add(struct progress *progress, uint64_t bytes);

/* These log on a line of their own. A failure also decides the exit status. */
void progress_fail(struct progress *progress, const char *name, const char *reason);
void progress_skip(struct progress *progress, const char *name, const char *reason);

/* Prints the summary, in which `verb` is such as "pushed". Returns the exit status. */
int progress_finish(struct progress *progress, const char *verb);
