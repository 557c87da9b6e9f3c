/*
 * A flood of events must not push a line out of the log. So lines wait in a backlog, and while that
 * is long, their senders wait too. Only a log that takes nothing at all costs lines.
 */
#include "adbd/monitor/audit_log.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "adbd/settings/module.h"
#include "adbd/settings/report.h"

#define LONG_BACKLOG (16 * KIB)
#define MAX_BACKLOG (64 * KIB)
#define RETRY_MS 50
/* After so long without progress the log counts as stuck, and nobody waits for it. */
#define STUCK_MS 2000
#define EVENTS_AT_ONCE 64

struct audit_trail {
	struct list node;
	struct watch events;
	int senders_end;
	struct audit_event subject;
};

static bool enabled;
static struct list trails = LIST_INIT(trails);
/* Lines, each with its NUL. */
static struct buffer backlog;
static uint64_t progress_ms, dropped, dropped_and_told;

static void on_retry(struct timer *timer);

static struct timer retry = { .expired = on_retry };

static bool senders_must_wait(void)
{
	return backlog.length > LONG_BACKLOG && clock_ms() - progress_ms < STUCK_MS;
}

bool audit_is_flooded(void)
{
	return backlog.length > MAX_BACKLOG / 2 && senders_must_wait();
}

static void flush(void)
{
	char line[64];

	while (backlog.length && log_offer((const char *)backlog.data)) {
		buffer_consume(&backlog, strlen((const char *)backlog.data) + 1);
		progress_ms = clock_ms();
	}
	snprintf(line, sizeof(line), "audit: lost lines=%" PRIu64, dropped - dropped_and_told);
	if (!backlog.length && dropped != dropped_and_told && log_offer(line))
		dropped_and_told = dropped;
	if (!timer_running(&retry) && (backlog.length || dropped != dropped_and_told))
		timer_start(&retry, RETRY_MS);
}

static void on_retry(struct timer *timer UNUSED)
{
	flush();
}

static void write_event(const struct audit_event *subject, const char *event)
{
	int name_length = (int)strcspn(event, " ");
	char line[LOG_LINE_SIZE];

	if (snprintf(line, sizeof(line), "audit: %.*s %s%s", name_length, event, subject->text,
		     event + name_length) < 0)
		return;
	if (!backlog.length)
		progress_ms = clock_ms();
	if (backlog.length > MAX_BACKLOG || buffer_append(&backlog, line, strlen(line) + 1) < 0)
		dropped++;
	flush();
}

static void name_subject(struct audit_event *subject, const char *host, const struct rights *rights)
{
	snprintf(subject->text, sizeof(subject->text), "host=%s key=%s%s", host,
		 rights ? "SHA256:" : "none", rights ? rights->key.sha256 : "");
	if (!rights || !rights->has_grant)
		return;
	audit_add_text(subject, "grant", rights->grant_id);
	audit_add_number(subject, "serial", rights->grant_serial);
}

static void free_trail(struct audit_trail *trail)
{
	list_remove(&trail->node);
	watch_close(&trail->events);
	close_fd(&trail->senders_end);
	free(trail);
}

/* Returns false once the last sender has gone. */
static bool take_events(struct audit_trail *trail)
{
	char event[AUDIT_EVENT_SIZE];

	for (int i = 0; i < EVENTS_AT_ONCE && !senders_must_wait(); i++) {
		ssize_t count = recv(trail->events.fd, event, sizeof(event) - 1, MSG_DONTWAIT);

		if (count <= 0)
			return count < 0;
		event[count] = '\0';
		write_event(&trail->subject, event);
	}
	return true;
}

static void on_pause_over(struct timer *timer UNUSED)
{
	list_for_each(node, &trails)
		watch_set(&container_of(node, struct audit_trail, node)->events, EPOLLIN);
}

static struct timer pause_timer = { .expired = on_pause_over };

static void on_events(struct watch *watch, uint32_t events UNUSED)
{
	struct audit_trail *trail = container_of(watch, struct audit_trail, events);

	if (!take_events(trail)) {
		free_trail(trail);
	} else if (senders_must_wait()) {
		watch_set(watch, 0);
		if (!timer_running(&pause_timer))
			timer_start(&pause_timer, RETRY_MS);
	}
}

int audit_trail_open(struct audit_trail **result, const char *host, const struct rights *rights)
{
	struct audit_trail *trail;
	int ends[2], error;

	if (!enabled)
		return 0;
	trail = calloc(1, sizeof(*trail));
	if (!trail || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0) {
		error = -errno;
		free(trail);
		return error;
	}
	name_subject(&trail->subject, host, rights);
	trail->senders_end = ends[1];
	watch_init(&trail->events, ends[0], on_events);
	list_append(&trails, &trail->node);
	error = watch_set(&trail->events, EPOLLIN);
	if (error)
		free_trail(trail);
	else
		*result = trail;
	return error;
}

int audit_trail_fd(const struct audit_trail *trail)
{
	return trail ? trail->senders_end : -1;
}

void audit_trail_add(struct audit_trail *trail, const struct audit_event *event)
{
	if (!trail)
		return;
	/* Those came first. */
	take_events(trail);
	write_event(&trail->subject, event->text);
}

void audit_trail_note(struct audit_trail *trail, const char *name, const char *reason)
{
	struct audit_event event;

	audit_begin(&event, name);
	if (reason)
		audit_add_text(&event, "reason", reason);
	audit_trail_add(trail, &event);
}

void audit_trail_close(struct audit_trail *trail)
{
	if (trail)
		close_fd(&trail->senders_end);
}

void audit_refusal(const char *host, const struct rights *rights, const char *reason)
{
	struct audit_event subject, event;

	if (!enabled)
		return;
	/* The rest of the backlog is kept for what admitted hosts do. */
	if (backlog.length > LONG_BACKLOG) {
		dropped++;
		return;
	}
	name_subject(&subject, host, rights);
	audit_begin(&event, "refuse");
	audit_add_text(&event, "reason", reason);
	write_event(&subject, event.text);
}

static void audit_stop(void)
{
	list_for_each(node, &trails) {
		take_events(container_of(node, struct audit_trail, node));
		free_trail(container_of(node, struct audit_trail, node));
	}
	flush();
	timer_stop(&retry);
	timer_stop(&pause_timer);
	buffer_free(&backlog);
}

static void audit_report(struct report *report)
{
	if (enabled)
		report->number(report, "audit_lines_lost", dropped);
}

static const struct setting settings[] = {
	{ .name = "audit",
	  FLAG_IN(enabled),
	  HELP(LOG, "Log who did what.",
	       .details = "This covers admissions, refusals, commands, files, forwards, root and "
			  "reboot.") },
	{ 0 },
};

const struct module audit_module = {
	.settings = settings,
	.stop = audit_stop,
	.report = audit_report,
};
