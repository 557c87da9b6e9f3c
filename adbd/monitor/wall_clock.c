/* Keeps the floor under the clock. */
#include "adbd/monitor/wall_clock.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "adbd/base/clock.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/monitor/state.h"
#include "adbd/settings/report.h"

#define FLOOR_FILE "clock"
/* The start of 2025, before this code was written. */
#define EARLIEST_DATE 1735689600
/* The end of 9999. */
#define LATEST_DATE UINT64_C(253402300799)
/* How long the daemon waits at exit for the floor to be saved. */
#define LAST_SAVE_MS 1000
/* As an offset: far below any clock, and far from overflowing. */
#define NO_FLOOR (INT64_MIN / 2)

static void on_saved(struct child *child, int status);

/* The floor is this far ahead of the time since boot. */
static int64_t floor_offset_ms = NO_FLOOR;
/* What the file has, or is about to have. */
static uint64_t saved;
static bool in_use, save_again;
static struct child writer = { .exited = on_saved };

static int64_t read_ms(clockid_t id)
{
	struct timespec now;

	clock_gettime(id, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

uint64_t wall_clock_system(void)
{
	int64_t ms = read_ms(CLOCK_REALTIME);

	return ms > 0 ? (uint64_t)ms / 1000 : 0;
}

/* The clock is read first, so that a delay between the two cannot raise the floor. */
uint64_t wall_clock_now(void)
{
	int64_t system_ms = read_ms(CLOCK_REALTIME), uptime_ms = read_ms(CLOCK_BOOTTIME);

	if (system_ms > uptime_ms + floor_offset_ms)
		floor_offset_ms = system_ms - uptime_ms;
	return uptime_ms + floor_offset_ms > 0 ? (uint64_t)(uptime_ms + floor_offset_ms) / 1000 : 0;
}

bool wall_clock_is_known(void)
{
	return wall_clock_now() >= EARLIEST_DATE;
}

void wall_clock_start(void)
{
	struct buffer content = { 0 };
	int error = state_read(FLOOR_FILE, &content, KIB);

	if (!error && buffer_append(&content, "", 1) == 0 &&
	    parse_number(text_trim((char *)content.data), LATEST_DATE, &saved) < 0)
		log_warning("%s/" FLOOR_FILE ": expected seconds since 1970", state_directory());
	if (saved)
		floor_offset_ms = (int64_t)saved * 1000 - read_ms(CLOCK_BOOTTIME);
	buffer_free(&content);
}

static int compose(struct buffer *content, const void *data UNUSED)
{
	return buffer_printf(content, "%" PRIu64 "\n", saved);
}

static int write_floor(const void *data UNUSED)
{
	return -state_update(FLOOR_FILE, compose, NULL);
}

static void tell_failure(int error)
{
	static bool told;

	if (error && !told)
		log_warning("cannot save the date in %s: %s; after a restart, a clock that is set "
			    "back can revive expired keys",
			    state_directory(), state_strerror(error));
	told = error != 0;
}

static void save(void)
{
	int error;

	saved = wall_clock_now();
	save_again = list_linked(&writer.node);
	if (save_again)
		return;
	error = state_start_writer(&writer, "clock", write_floor, NULL);
	if (error)
		tell_failure(error);
}

static void on_saved(struct child *child UNUSED, int status)
{
	tell_failure(child_error(status));
	if (save_again)
		save();
}

void wall_clock_keep(uint64_t date)
{
	in_use = true;
	if (saved < date && wall_clock_is_known())
		save();
}

void wall_clock_reset(void)
{
	floor_offset_ms = NO_FLOOR;
	save();
}

void wall_clock_stop(void)
{
	uint64_t deadline_ms = clock_ms() + LAST_SAVE_MS;

	if (in_use)
		wall_clock_keep(wall_clock_now());
	while (list_linked(&writer.node) && child_await(&writer, deadline_ms))
		continue;
	child_forget(&writer);
}

const char *wall_clock_format(uint64_t date, char *text)
{
	time_t seconds = (time_t)date;
	struct tm parts;

	if (date > LATEST_DATE || (uint64_t)seconds != date || !gmtime_r(&seconds, &parts))
		snprintf(text, WALL_CLOCK_TEXT_SIZE, "@%" PRIu64, date);
	else
		strftime(text, WALL_CLOCK_TEXT_SIZE, "%Y-%m-%dT%H:%M:%SZ", &parts);
	return text;
}

void wall_clock_report_expiry(uint64_t expiry, struct report *report)
{
	char text[WALL_CLOCK_TEXT_SIZE];
	uint64_t now;

	if (expiry == UINT64_MAX)
		return;
	now = wall_clock_now();
	report->text(report, "expires", wall_clock_format(expiry, text));
	report->number(report, "seconds_left", expiry > now ? expiry - now : 0);
}
