/*
 * A real daemon for a Check test. Any step that goes wrong fails the test.
 *
 *	struct fixture daemon = { 0 };
 *
 *	fixture_start(&daemon, "--max-streams=2", NULL);
 *	link = fixture_connect(&daemon, NULL);
 *	ck_host(link, host_request(link, "source:5", &reply));
 *	host_link_free(link);
 *	fixture_stop(&daemon);
 *
 * The daemon is the one built with the test, or $ADBD_UNDER_TEST, which must be configured like it.
 * It has no USB, and keeps its state, keys and control socket in `dir` as state/, adb_keys and
 * control, unless flags differ.
 */
#pragma once

#include <check.h>
#include <limits.h>

#include "selftest/loopback/host/stream.h"

#define FIXTURE_PATH_SIZE 128

/* Asserts that a call into the host library did not fail, and says why if it did. */
#define ck_host(link, call)                                                                        \
	do {                                                                                       \
		int host_result = (int)(call);                                                     \
		ck_assert_msg(host_result >= 0, "%s: %s", #call,                                   \
			      host_strerror(link, host_result));                                   \
	} while (0)

struct fixture {
	/* Set before the start: listen on a loopback port, rather than on a unix socket. */
	bool tcp;
	/* Set before the start: trust only a new `key`, rather than run with --no-auth. */
	bool authenticate;
	/* Its links are made to crash or misbehave. */
	bool links_may_crash;
	/* OpenSSL may follow a null pointer in adbd:crypto, but in no other root process. */
	bool worker_may_crash;

	/* The monitor. */
	pid_t pid;
	/* The test's scratch directory. It is left behind only when the test fails. */
	char dir[FIXTURE_PATH_SIZE];
	/* For host_connect(). */
	char target[2 * FIXTURE_PATH_SIZE];
	struct host_key *key;
	struct buffer log;
};

/* From here on, this test's daemons are the build that has the recovery streams and no codec. */
void fixture_use_recovery_build(void);

/*
 * A key takes longer to make than most tests to run. As an unchecked fixture, the first makes some
 * once, and each test's process inherits them. The second returns a key for the caller to free.
 */
void fixture_make_keys(void);
struct host_key *fixture_new_key(void);

/* Makes `dir` and `key`, for a test that needs them before the start. */
void fixture_prepare(struct fixture *fixture);

/* Starts the daemon with these flags, which end with NULL, and waits until it is ready. */
void fixture_start(struct fixture *fixture, ...) __attribute__((sentinel));
void fixture_start_with(struct fixture *fixture, const char *const *flags);

/* Ends the daemon, which must exit with 0 and no sanitizer's report. It can be started again. */
void fixture_end_daemon(struct fixture *fixture);

/* Ends the daemon if it runs, and removes `dir`. */
void fixture_stop(struct fixture *fixture);

/* A link that is online, using `key` if `options` names none; and one that has said nothing yet. */
struct host_link *fixture_connect(struct fixture *fixture, const struct host_options *options);
struct host_link *fixture_dial(struct fixture *fixture);

/* Opens a stream that must be accepted. */
struct host_stream *fixture_open(struct host_link *link, const char *format, ...) PRINTF_LIKE(2, 3);

/* All that the daemon has logged. It lasts until the next call. */
const char *fixture_log(struct fixture *fixture);

/* Waits until the log has `text` in it, and returns where. */
const char *fixture_await_log(struct fixture *fixture, const char *text);

/* Polls until `condition` holds. If it never does, the first returns false and the second fails. */
bool fixture_poll(bool (*condition)(void *data), void *data);
void fixture_await(bool (*condition)(void *data), void *data, const char *what);

/* Writes "dir/name" into PATH_MAX bytes, and returns `path`. */
char *fixture_path(const struct fixture *fixture, const char *name, char *path);

/* Creates or replaces the file `name` in `dir`. */
void fixture_write_file(const struct fixture *fixture, const char *name, const void *data,
			size_t length);

#define FIXTURE_MAX_PROCESSES 256

/* Stores the monitor's children called "adbd:NAME", in the order of their ids, and counts them. */
size_t fixture_find(const struct fixture *fixture, const char *name, pid_t *found);

/* The same for the monitor, followed by all its links and sessions. */
size_t fixture_processes(const struct fixture *fixture, pid_t *found);

/* The same for the children of any process; with a NULL name, all but the log's writer. */
size_t fixture_children_of(pid_t parent, const char *name, pid_t *found);

/* Only root can look into a link, so for another user this is 0. */
size_t fixture_count_fds_of(pid_t pid);

/* Summed over those processes: open descriptors; and a figure of /proc/PID/status in KiB. */
size_t fixture_count_fds(const struct fixture *fixture);
size_t fixture_memory_kib(const struct fixture *fixture, const char *field);

/* Waits until those processes sleep and use no CPU time, so it also shows that none spins. */
void fixture_await_rest(const struct fixture *fixture);

/* A condition: the process with this pid_t is waiting for something. */
bool fixture_is_asleep(void *pid);

/* The daemon answers a request on this link. */
void fixture_assert_served(struct host_link *link);
