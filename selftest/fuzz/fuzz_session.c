/*
 * What an admitted link can send its session, as the bytes of its channel: the real session runs in
 * a child, with services that do no harm, and must end cleanly. Nothing but a request for one of
 * the monitor's services, or a log line, may reach the monitor.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/process/child.h"
#include "adbd/process/messages.h"
#include "adbd/session/session.h"
#include "adbd/settings/module.h"
#include "selftest/fuzz/fuzz.h"

/* What the sockets hold, with the answers, while nobody reads them. */
#define INPUT_LIMIT (2 * KIB)

#ifdef __clang__
#define UNINSTRUMENTED __attribute__((no_sanitize("address", "undefined", "coverage")))
#else
#define UNINSTRUMENTED
#endif

/* libFuzzer sees only this process's counts of edges, so the session leaves a copy of its own. */
static uint8_t *counts, *sessions_counts;
static size_t edges;

/* The counters are many small arrays, side by side, and this loop must not count itself. */
static UNINSTRUMENTED void raise_counts(uint8_t *to, const uint8_t *from)
{
	for (size_t i = 0; i < edges; i++)
		to[i] = from[i] > to[i] ? from[i] : to[i];
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-*): the linker chooses these names. */
void __real___sanitizer_cov_8bit_counters_init(uint8_t *start, uint8_t *stop);
void __wrap___sanitizer_cov_8bit_counters_init(uint8_t *start, uint8_t *stop);
void __real__exit(int status);
void __wrap__exit(int status);

void __wrap___sanitizer_cov_8bit_counters_init(uint8_t *start, uint8_t *stop)
{
	__real___sanitizer_cov_8bit_counters_init(start, stop);
	counts = start;
	edges = (size_t)(stop - start);
	sessions_counts =
		mmap(NULL, edges, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (sessions_counts == MAP_FAILED)
		abort();
}

void __wrap__exit(int status)
{
	raise_counts(sessions_counts, counts);
	__real__exit(status);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-*) */

static void take_sessions_counts(void)
{
	raise_counts(counts, sessions_counts);
	if (edges)
		memset(sessions_counts, 0, edges);
}

static void reply(struct service_request *request)
{
	service_reply(request, request->argument, strlen(request->argument));
}

static void forget(void *data UNUSED)
{
}

static void defer(struct service_request *request)
{
	service_defer(request, forget, NULL);
}

static void never_in_a_session(struct service_request *request UNUSED)
{
	abort();
}

static void check_messages(int monitor)
{
	static char text[MONITOR_REQUEST_LIMIT + 1];
	struct message_header header;

	while (read_all(monitor, &header, sizeof(header)) == sizeof(header)) {
		if (header.length >= sizeof(text) ||
		    read_all(monitor, text, header.length) != header.length)
			abort();
		text[header.length] = '\0';
		if (header.type != LOG_LINE &&
		    (header.type != STREAM_REQUEST || !text_after(text, "privileged")))
			abort();
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct service services[] = {
		{ .name = "reply", .open = reply },
		{ .name = "defer", .open = defer },
		{ .name = "privileged", .open = never_in_a_session, .in_monitor = true },
		{ 0 },
	};
	static const struct module module = { .services = services };
	int link, monitor;
	siginfo_t end;

	if (!modules_all()[0])
		modules_add((const struct module *[]){ &module }, 1);
	monitor = session_fork(&(struct requester){ .name = "fuzz" }, &link);
	if (monitor < 0 || write_all(link, data, min_size(size, INPUT_LIMIT)) < 0)
		abort();
	shutdown(link, SHUT_WR);
	check_messages(monitor);
	close(monitor);
	/* libFuzzer's timer interrupts the wait. */
	if (TEMP_FAILURE_RETRY(waitid(P_ALL, 0, &end, WEXITED | WNOWAIT)) < 0 ||
	    end.si_code != CLD_EXITED || end.si_status)
		abort();
	take_sessions_counts();
	children_reap();
	close(link);
	return 0;
}
