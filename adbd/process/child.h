/* The one place where the daemon starts processes. */
#pragma once

#include <errno.h>
#include <stdint.h>
#include <sys/types.h>

#include "adbd/base/list.h"
#include "adbd/process/login.h"

/* Runs in the child, and returns its exit status. */
typedef int child_main_fn(const void *data);

struct child_spec {
	/* Shown by ps, and in the log. */
	const char *name;
	enum child_identity identity;
	/* Its standard input and output; -1 for /dev/null. The caller keeps its copies. */
	int input, output;
	child_main_fn *main;
	/* The exit status is 0 or an errno, also if the set-up fails. See child_error(). */
	bool exits_with_errno;
	/* Optional. Runs in place of `main`, with -errno, if the child cannot be set up. */
	void (*no_identity)(const void *data, int error);
	const void *data;
};

/* For a caller that wants to hear of the child's end. Starts zeroed, but for `exited`. */
struct child {
	struct list node;
	pid_t pid;
	/* The processor time that it used, once it has exited. */
	uint64_t cpu_us;
	/* `status` is as waitpid() gives it. The child may be freed or started again. */
	void (*exited)(struct child *child, int status);
};

/* If not -1, children keep this descriptor, as number 3, until they run a program. */
extern int children_kept_fd;

/*
 * Forks a child with a fresh environment, umask 022, the daemon's standard error and no other
 * descriptor. It leads a session of its own, unless the caller has been through children_log_in().
 * Signals are unblocked and at their defaults, except that SIGPIPE is ignored until child_exec().
 * It must not use its parent's loop. `child` may be NULL. The log says if it crashes or is killed.
 */
int child_start(struct child *child, const struct child_spec *spec);

/* Stands, in a spec for child_start_joined(), for the child's end of the socketpair. */
#define CHILD_JOINED (-2)

/* The same, joined to the caller by a socketpair of `type`. Returns the caller's end, or -errno. */
int child_start_joined(struct child *child, const struct child_spec *spec, int type);

/* Sends SIGKILL to a child that has not exited, and keeps that out of the log. */
void child_kill(const struct child *child);

/* For when the loop does not run: calls exited() if it ends by that clock_ms(), and says so. */
bool child_await(struct child *child, uint64_t deadline_ms);

/* After this, exited() is not called. The process runs on, and is still reaped. */
void child_forget(struct child *child);

/* A status from waitpid() as a shell gives it: the exit status, or 128 plus the signal. */
int child_shell_status(int status);

/* What child_error() gives for a child that a signal ended. */
#define CHILD_KILLED (-ECHILD)

/* The 0 or -errno in the status of a child that `exits_with_errno`. */
int child_error(int status);

/* Like strerror(-error), but it knows CHILD_KILLED. */
const char *child_strerror(int error);

/* Counts the running children of the login user that started at or after that clock_ms(). */
size_t children_count_logins(uint64_t since_ms);

/* In a child: runs a program, looked up in PATH. Returns only on failure, with -errno. */
int child_exec(const char *program, char *const arguments[]);

/*
 * For `main`, at the start. Raises the descriptor limit, and asks the OOM killer to take the daemon
 * last. Children inherit neither.
 */
void children_prepare(void);

/*
 * For a session: forgets the monitor's children, and becomes the login user, so that its own need
 * not. They get the umask and the descriptor limit that it has now. Returns 0 or -errno.
 */
int children_log_in(void);

/* On SIGCHLD. */
void children_reap(void);
