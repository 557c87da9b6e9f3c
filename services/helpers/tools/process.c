/* Running other programs. */
#include "services/helpers/tools/process.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/signals.h"

#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define EXIT_BY_SIGNAL 128

int process_exec(const void *arguments)
{
	char *const *words = arguments;
	int status;

	execvp(words[0], words);
	status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
	warn("cannot run %s", words[0]);
	return status;
}

static void prepare_child(int output, int flags)
{
	int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);

	dup2(nothing, STDIN_FILENO);
	dup2(output < 0 ? nothing : output, STDOUT_FILENO);
	if (flags & (PROCESS_JOIN_ERRORS | PROCESS_HIDE_ERRORS))
		dup2(flags & PROCESS_JOIN_ERRORS ? STDOUT_FILENO : nothing, STDERR_FILENO);
	if (!(flags & PROCESS_MAY_OUTLIVE))
		prctl(PR_SET_PDEATHSIG, SIGTERM, 0, 0, 0);
	signals_unblock_all();
}

pid_t process_start(process_fn *run, const void *data, int output, int flags)
{
	pid_t pid;

	fflush(stdout);
	pid = fork();
	if (pid < 0)
		err(EXIT_FAILURE, "cannot start a process");
	if (pid == 0) {
		prepare_child(output, flags);
		_exit(run(data));
	}
	return pid;
}

int process_open(pid_t *pid, process_fn *run, const void *data, int flags)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		err(EXIT_FAILURE, "cannot make a pipe");
	*pid = process_start(run, data, ends[1], flags);
	close(ends[1]);
	return ends[0];
}

int process_wait(pid_t pid)
{
	int status;

	if (waitpid(pid, &status, 0) < 0)
		return EXIT_CANNOT_RUN;
	return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_BY_SIGNAL + WTERMSIG(status);
}

bool program_exists(const char *name)
{
	for (const char *rest = getenv("PATH"); rest && *rest;) {
		size_t length = strcspn(rest, ":");
		char path[PATH_MAX];

		snprintf(path, sizeof(path), "%.*s/%s", (int)length, rest, name);
		if (length && access(path, X_OK) == 0)
			return true;
		rest += length + (rest[length] == ':');
	}
	return false;
}
