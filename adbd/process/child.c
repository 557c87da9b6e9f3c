/* Starts children from a clean slate, and reaps them. */
#include "adbd/process/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/signals.h"
#include "adbd/base/text.h"
#include "adbd/process/privilege.h"
#include "config.h"

#define EXIT_CANNOT_START 126
#define SIGNALED_STATUS_BASE 128
#define KEPT_FD (STDERR_FILENO + 1)
#define AWAIT_POLL_MS 2
#define PROCESS_NAME_SIZE 16
#define OOM_SCORE_FILE "/proc/self/oom_score_adj"
/* Not -1000: with nothing left to kill the kernel panics, while a killed daemon is restarted. */
#define LAST_VICTIM_SCORE "-999"
/* Enough that any job goes first. A job can lower its own score this far, and no further. */
#define SESSION_SCORE "-50"

/* Every child that has not been reaped, whether or not a caller watches it. */
struct process {
	struct list node;
	pid_t pid;
	enum child_identity identity;
	uint64_t start_ms;
	bool killed_by_us;
	char name[2 * PROCESS_NAME_SIZE];
};

int children_kept_fd = -1;

static struct list processes = LIST_INIT(processes);
static struct list watched = LIST_INIT(watched);
/* Empty where children are to keep what they inherit. */
static char childrens_oom_score[8];
static bool logged_in;
static mode_t childrens_umask = 022;
static struct rlimit original_file_limit;
/* The daemon has no handlers, so these are all the signals that a child has to reset. */
static sigset_t inherited_ignored;

static void note_ignored_signals(void)
{
	struct sigaction action;

	for (int number = 1; number < NSIG; number++) {
		if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
			sigaddset(&inherited_ignored, number);
	}
}

/* glibc links what setenv() calls on first use, by a search that faults in every library. */
static void link_setenv(void)
{
	setenv("ADBD", "", 1);
	unsetenv("ADBD");
}

/* It fails without /proc, and lowering it does without CAP_SYS_RESOURCE. */
static bool set_oom_score(const char *score)
{
	int fd = *score ? open(OOM_SCORE_FILE, O_WRONLY | O_CLOEXEC) : -1;
	bool set = fd >= 0 && write_all(fd, score, strlen(score)) == 0;

	close_fd(&fd);
	return set;
}

/* Set with CAP_SYS_RESOURCE, a score also becomes the least that a process may choose later. */
static void take_childrens_oom_score(void)
{
	set_oom_score(childrens_oom_score);
	childrens_oom_score[0] = '\0';
}

/*
 * A daemon that was started with a score other than 0 keeps it. Its children inherit a positive
 * score, but never a negative one, which would protect every command from the OOM killer.
 */
static void avoid_oom_killer(void)
{
	read_first_line(OOM_SCORE_FILE, childrens_oom_score, sizeof(childrens_oom_score));
	if (strcmp(childrens_oom_score, "0") == 0)
		set_oom_score(LAST_VICTIM_SCORE);
	else if (childrens_oom_score[0] == '-')
		text_copy(childrens_oom_score, sizeof(childrens_oom_score), "0");
}

void children_prepare(void)
{
	avoid_oom_killer();
	link_setenv();
	note_ignored_signals();
	getrlimit(RLIMIT_NOFILE, &original_file_limit);
	raise_descriptor_limit();
}

/* `main` keeps 0, 1 and 2 open, so `fd` is never one that the other call replaces. */
static int redirect(int fd, int target)
{
	if (fd < 0) {
		/* Making room first lets this work when the daemon is out of descriptors. */
		close(target);
		return open("/dev/null", O_RDWR) == target ? 0 : -errno;
	}
	return dup2(fd, target) < 0 ? -errno : 0;
}

static bool keep_descriptor(void)
{
	if (!CONFIG_ADBD_AUTH || children_kept_fd < 0)
		return false;
	if (children_kept_fd != KEPT_FD)
		children_kept_fd = dup3(children_kept_fd, KEPT_FD, O_CLOEXEC);
	return children_kept_fd == KEPT_FD;
}

static int reset_descriptors(const struct child_spec *spec)
{
	int input_error = redirect(spec->input, STDIN_FILENO);
	int error = redirect(spec->output, STDOUT_FILENO);

	close_fds_from(keep_descriptor() ? KEPT_FD + 1 : KEPT_FD);
	if (original_file_limit.rlim_max)
		setrlimit(RLIMIT_NOFILE, &original_file_limit);
	return input_error ? input_error : error;
}

static void reset_signals(void)
{
	for (int number = 1; number < NSIG; number++) {
		if (sigismember(&inherited_ignored, number) == 1)
			signal(number, SIG_DFL);
	}
	signal(SIGPIPE, SIG_IGN);
	signals_unblock_all();
}

/* Without printf(), whose code a new process would have to fault in. */
static void set_name(const char *job)
{
	char name[PROCESS_NAME_SIZE] = "adbd:";
	size_t used = strlen(name);

	memcpy(name + used, job, strnlen(job, sizeof(name) - used - 1));
	prctl(PR_SET_NAME, name);
}

/*
 * A process that cannot be dumped cannot write its own OOM score, so it is dumpable for a moment.
 * Its saved group id still keeps the user from tracing it.
 */
static int continue_login(void)
{
	if (*childrens_oom_score) {
		prctl(PR_SET_DUMPABLE, 1, 0, 0, 0);
		take_childrens_oom_score();
	}
	return login_continue();
}

static int take_identity(enum child_identity identity)
{
	int error;

	if (identity == CHILD_UNCHANGED)
		return 0;
	if (logged_in)
		return continue_login();
	error = privilege_reclaim();
	if (error)
		return error;
	take_childrens_oom_score();
	return login_become(identity);
}

int children_log_in(void)
{
	struct list *node;
	int error = privilege_reclaim();

	while ((node = list_pop(&processes)))
		free(container_of(node, struct process, node));
	while (list_pop(&watched))
		continue;
	/* PAM may have changed both. */
	getrlimit(RLIMIT_NOFILE, &original_file_limit);
	childrens_umask = umask(childrens_umask);
	raise_descriptor_limit();
	if (geteuid() != 0 || strcmp(childrens_oom_score, "0") != 0 ||
	    !set_oom_score(SESSION_SCORE))
		take_childrens_oom_score();
	if (!error)
		error = login_open();
	logged_in = !error;
	return error;
}

static int run_child(const struct child_spec *spec)
{
	int error = reset_descriptors(spec);

	log_set_output(log_to_stderr);
	set_name(spec->name);
	/* A login's children share its session: a new one costs the kernel a scheduling group. */
	if (!logged_in)
		setsid();
	reset_signals();
	umask(childrens_umask);
	if (error)
		log_error("%s: cannot set up descriptors: %s", spec->name, strerror(-error));
	else if ((error = take_identity(spec->identity)))
		log_error("%s: cannot set up a child's user: %s", spec->name, strerror(-error));
	else
		return spec->main(spec->data);
	if (spec->no_identity)
		spec->no_identity(spec->data, error);
	return spec->exits_with_errno ? -error : EXIT_CANNOT_START;
}

int child_start(struct child *child, const struct child_spec *spec)
{
	struct process *process = calloc(1, sizeof(*process));
	pid_t pid = process ? fork() : -1;

	if (pid < 0) {
		int error = -errno;

		free(process);
		return error;
	}
	if (pid == 0)
		_exit(run_child(spec));
	process->pid = pid;
	process->identity = spec->identity;
	process->start_ms = clock_ms();
	text_copy(process->name, sizeof(process->name), spec->name);
	list_append(&processes, &process->node);
	if (child) {
		child->pid = pid;
		list_append(&watched, &child->node);
	}
	return 0;
}

int child_start_joined(struct child *child, const struct child_spec *spec, int type)
{
	struct child_spec joined = *spec;
	int ends[2], error;

	if (socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends) < 0)
		return -errno;
	if (joined.input == CHILD_JOINED)
		joined.input = ends[1];
	if (joined.output == CHILD_JOINED)
		joined.output = ends[1];
	error = child_start(child, &joined);
	close(ends[1]);
	if (error)
		close(ends[0]);
	return error ? error : ends[0];
}

static struct process *find_process(pid_t pid)
{
	list_for_each(node, &processes) {
		if (container_of(node, struct process, node)->pid == pid)
			return container_of(node, struct process, node);
	}
	return NULL;
}

void child_kill(const struct child *child)
{
	struct process *process = find_process(child->pid);

	if (!process)
		return;
	process->killed_by_us = true;
	kill(child->pid, SIGKILL);
}

void child_forget(struct child *child)
{
	list_remove(&child->node);
}

int child_shell_status(int status)
{
	return WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALED_STATUS_BASE + WTERMSIG(status);
}

int child_error(int status)
{
	return WIFEXITED(status) ? -WEXITSTATUS(status) : CHILD_KILLED;
}

const char *child_strerror(int error)
{
	return error == CHILD_KILLED ? "the process that did the work was killed"
				     : strerror(-error);
}

size_t children_count_logins(uint64_t since_ms)
{
	size_t count = 0;

	list_for_each(node, &processes) {
		const struct process *process = container_of(node, struct process, node);

		count += process->identity == CHILD_AS_LOGIN && process->start_ms >= since_ms;
	}
	return count;
}

int child_exec(const char *program, char *const arguments[])
{
	int error;

	signal(SIGPIPE, SIG_DFL);
	execvp(program, arguments);
	error = -errno;
	signal(SIGPIPE, SIG_IGN);
	return error;
}

/* The signals by which the daemon, or a child itself, ends work that is no longer wanted. */
static bool is_routine(int number)
{
	return number == SIGTERM || number == SIGHUP || number == SIGPIPE || number == SIGALRM ||
	       number == SIGIO;
}

static void log_death(const struct process *process, int number)
{
	static struct log_limit limit;

	if (!is_routine(number))
		log_limited(&limit, "%s: process %d was killed by signal %d (%s)%s", process->name,
			    (int)process->pid, number, strsignal(number),
			    number == SIGKILL ? ", perhaps for want of memory" : "");
	else if (process->identity != CHILD_UNCHANGED)
		log_debug("process %d was ended by signal %d", (int)process->pid, number);
}

static void forget_process(pid_t pid, int status)
{
	struct process *process = find_process(pid);

	if (!process)
		return;
	list_remove(&process->node);
	if (WIFSIGNALED(status) && !(process->killed_by_us && WTERMSIG(status) == SIGKILL))
		log_death(process, WTERMSIG(status));
	free(process);
}

static uint64_t microseconds(struct timeval time)
{
	return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_usec;
}

static void report_exit(pid_t pid, int status, const struct rusage *usage)
{
	forget_process(pid, status);
	list_for_each(node, &watched) {
		struct child *child = container_of(node, struct child, node);

		if (child->pid == pid) {
			child_forget(child);
			child->cpu_us =
				microseconds(usage->ru_utime) + microseconds(usage->ru_stime);
			child->exited(child, status);
			return;
		}
	}
}

static bool reap(pid_t wanted)
{
	struct rusage usage;
	int status;
	pid_t pid = wait4(wanted, &status, WNOHANG, &usage);

	if (pid > 0)
		report_exit(pid, status, &usage);
	return pid > 0;
}

bool child_await(struct child *child, uint64_t deadline_ms)
{
	while (!reap(child->pid)) {
		if (clock_ms() >= deadline_ms)
			return false;
		poll(NULL, 0, AWAIT_POLL_MS);
	}
	return true;
}

void children_reap(void)
{
	while (reap(-1))
		continue;
}
