/* Starts children from a clean slate, and reaps them. */
#include "adbd/core/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/core/login.h"

#define EXIT_CANNOT_START 126
#define PROCESS_NAME_SIZE 16

static struct list watched = LIST_INIT(watched);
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

static void raise_file_limit(void)
{
	struct rlimit raised;

	if (getrlimit(RLIMIT_NOFILE, &original_file_limit) < 0)
		return;
	raised.rlim_cur = raised.rlim_max = original_file_limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &raised);
}

/* glibc links what setenv() calls on first use, by a search that faults in every library. */
static void link_setenv(void)
{
	setenv("ADBD", "", 1);
	unsetenv("ADBD");
}

void children_prepare(void)
{
	link_setenv();
	note_ignored_signals();
	raise_file_limit();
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

static int reset_descriptors(const struct child_spec *spec)
{
	int error = redirect(spec->input, STDIN_FILENO);

	if (!error)
		error = redirect(spec->output, STDOUT_FILENO);
	close_fds_from(STDERR_FILENO + 1);
	if (original_file_limit.rlim_max)
		setrlimit(RLIMIT_NOFILE, &original_file_limit);
	return error;
}

static void reset_signals(void)
{
	sigset_t none;

	for (int number = 1; number < NSIG; number++) {
		if (sigismember(&inherited_ignored, number) == 1)
			signal(number, SIG_DFL);
	}
	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

/* Without printf(), whose code a new process would have to fault in. */
static void set_name(const char *job)
{
	char name[PROCESS_NAME_SIZE] = "adbd:";
	size_t used = strlen(name);

	memcpy(name + used, job, strnlen(job, sizeof(name) - used - 1));
	prctl(PR_SET_NAME, name);
}

static int run_child(const struct child_spec *spec)
{
	int error = reset_descriptors(spec);

	set_name(spec->name);
	setsid();
	reset_signals();
	umask(022);
	if (error) {
		log_error("%s: cannot set up descriptors: %s", spec->name, strerror(-error));
		return EXIT_CANNOT_START;
	}
	error = login_become(spec->identity);
	if (error && spec->no_identity)
		spec->no_identity(spec->data, error);
	return error ? EXIT_CANNOT_START : spec->main(spec->data);
}

int child_start(struct child *child, const struct child_spec *spec)
{
	pid_t pid = fork();

	if (pid < 0)
		return -errno;
	if (pid == 0)
		_exit(run_child(spec));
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

void child_forget(struct child *child)
{
	list_remove(&child->node);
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

static void report_exit(pid_t pid, int status)
{
	if (WIFSIGNALED(status))
		log_debug("process %d was ended by signal %d", (int)pid, WTERMSIG(status));
	list_for_each(node, &watched) {
		struct child *child = container_of(node, struct child, node);

		if (child->pid == pid) {
			child_forget(child);
			child->exited(child, status);
			return;
		}
	}
}

void children_reap(void)
{
	int status;
	pid_t pid;

	while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
		report_exit(pid, status);
}
