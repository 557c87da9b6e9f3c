/* Progress of a transfer. */
#include "selftest/loopback/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"

#define REDRAW_MS 100
/* With the figures before it, this fits a line of 80 columns. */
#define SHOWN_NAME_LENGTH 50
#define CLEAR_LINE "\r\033[K"

void progress_start(struct progress *progress)
{
	*progress =
		(struct progress){ .started_ms = clock_ms(), .on_terminal = isatty(STDERR_FILENO) };
}

static double megabytes_a_second(const struct progress *progress)
{
	uint64_t elapsed_ms = clock_ms() - progress->started_ms;

	return (double)progress->bytes / 1000 / (double)(elapsed_ms ? elapsed_ms : 1);
}

static void clear_line(struct progress *progress)
{
	if (progress->line_open)
		fputs(CLEAR_LINE, stderr);
	progress->line_open = false;
}

void progress_begin_file(struct progress *progress, const char *name, uint64_t size)
{
	progress->name = name;
	progress->size = size;
	progress->done = 0;
}

void progress_add(struct progress *progress, uint64_t bytes)
{
	size_t length = strlen(progress->name), shown = min_size(length, SHOWN_NAME_LENGTH);
	char name[SHOWN_NAME_LENGTH + 1];
	double share;

	progress->bytes += bytes;
	progress->done += bytes;
	if (!progress->on_terminal || clock_ms() - progress->shown_ms < REDRAW_MS)
		return;
	share = progress->done < progress->size ? (double)progress->done / (double)progress->size
						: 1;
	/* A name from the device must not steer the terminal. */
	text_escape(name, sizeof(name), progress->name + length - shown, shown);
	fprintf(stderr, CLEAR_LINE "[%3d%%] %7.1f MB/s  %s", (int)(100 * share),
		megabytes_a_second(progress), name);
	progress->shown_ms = clock_ms();
	progress->line_open = true;
}

void progress_fail(struct progress *progress, const char *name, const char *reason)
{
	clear_line(progress);
	log_error("%s: %s", name, reason);
	progress->failures++;
}

void progress_skip(struct progress *progress, const char *name, const char *reason)
{
	clear_line(progress);
	log_warning("skipping %s: %s", name, reason);
}

int progress_finish(struct progress *progress, const char *verb)
{
	clear_line(progress);
	if (progress->files || !progress->failures)
		fprintf(stderr, "%u %s %s, %" PRIu64 " bytes, %.1f MB/s\n", progress->files,
			progress->files == 1 ? "file" : "files", verb, progress->bytes,
			megabytes_a_second(progress));
	return progress->failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
