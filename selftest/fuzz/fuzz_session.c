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

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-*): the linker chooses these names. */
extern uint8_t __start___sancov_cntrs[] __attribute__((weak));
extern uint8_t __stop___sancov_cntrs[] __attribute__((weak));
void __real__exit(int status);
void __wrap__exit(int status);

/* libFuzzer sees only this process's counts of edges, so the session leaves its own here. */
static uint8_t *sessions_counts;

static size_t edge_count(void)
{
	return (size_t)(__stop___sancov_cntrs - __start___sancov_cntrs);
}

/* The counters are many small arrays, side by side, and this loop must not count itself. */
static UNINSTRUMENTED void raise_counts(uint8_t *to, const uint8_t *from)
{
	for (size_t i = 0, count = edge_count(); i < count; i++)
		to[i] = from[i] > to[i] ? from[i] : to[i];
}

void __wrap__exit(int status)
{
	if (sessions_counts)
		raise_counts(sessions_counts, __start___sancov_cntrs);
	__real__exit(status);
}

static void take_sessions_counts(void)
{
	if (!sessions_counts)
		return;
	raise_counts(__start___sancov_cntrs, sessions_counts);
	memset(sessions_counts, 0, edge_count());
}
/* NOLINTEND(bugprone-reserved-identifier,cert-*) */

static void share_counts(void)
{
	if (sessions_counts || !edge_count())
		return;
	sessions_counts =
		mmap(NULL, edge_count(), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (sessions_counts == MAP_FAILED)
		abort();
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
	share_counts();
	monitor = session_fork(&(struct requester){ .name = "fuzz" }, &link);
	if (monitor < 0 || write_all(link, data, min_size(size, INPUT_LIMIT)) < 0)
		abort();
	shutdown(link, SHUT_WR);
	check_messages(monitor);
	close(monitor);
	if (waitid(P_ALL, 0, &end, WEXITED | WNOWAIT) < 0 || end.si_code != CLD_EXITED ||
	    end.si_status)
		abort();
	take_sessions_counts();
	children_reap();
	close(link);
	return 0;
}
