/* Starts a shell stream's command, signals it, and reaps it. */
#include "services/shell/command.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/shell_path.h"
#include "adbd/base/signals.h"
#include "adbd/process/child.h"
#include "adbd/process/login.h"
#include "adbd/session/pam/terminals.h"
#include "config.h"

#define LAST_WORDS_MS 1

const char *command_shell;

static int open_pty(struct command *command)
{
	struct termios modes;
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);
	const char *name = master < 0 || unlockpt(master) < 0 ? NULL : ptsname(master);
	int slave = name ? open(name, O_RDWR | O_NOCTTY | O_CLOEXEC) : -1;

	if (slave < 0 || tcgetattr(slave, &modes) < 0)
		return -errno;
	/* So that erasing a character takes all of its bytes. */
	modes.c_iflag |= IUTF8;
	tcsetattr(slave, TCSANOW, &modes);
	if (CONFIG_ADBD_PAM)
		terminals_announce(master);
	command->far_ends[STDIN_FILENO] = slave;
	command->output = master;
	command->input = fcntl(master, F_DUPFD_CLOEXEC, 0);
	return command->input < 0 ? -errno : 0;
}

static int *near_end(struct command *command, int standard_fd)
{
	int *ends[] = { &command->input, &command->output, &command->errors };

	return ends[standard_fd];
}

/* Pipes, and made by the login user, because only those can be opened again as /dev/stdout. */
static int open_pipe(struct command *command, int standard_fd)
{
	bool to_command = standard_fd == STDIN_FILENO;
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return -errno;
	*near_end(command, standard_fd) = ends[to_command];
	command->far_ends[standard_fd] = ends[!to_command];
	if (!to_command)
		pump_prepare_output(ends[0]);
	return set_nonblocking(ends[to_command], true);
}

static int open_pipes(struct command *command, bool separate_errors)
{
	int error = open_pipe(command, STDIN_FILENO);

	if (!error)
		error = open_pipe(command, STDOUT_FILENO);
	if (!error && separate_errors)
		error = open_pipe(command, STDERR_FILENO);
	return error;
}

static int watch_signals(struct command *command)
{
	sigset_t signals;

	command->signals = signals_fd((const int[]){ SIGCHLD, SIGTERM, 0 });
	if (command->signals < 0)
		return command->signals;
	/* The leader of a terminal's session gets these, and must outlive them. */
	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGQUIT);
	sigaddset(&signals, SIGTTOU);
	return sigprocmask(SIG_BLOCK, &signals, NULL) < 0 ? -errno : 0;
}

int command_prepare(struct command *command, const struct shell_options *options)
{
	int error;

	*command = (struct command){ .input = -1,
				     .output = -1,
				     .errors = -1,
				     .pty = options->pty,
				     .far_ends = { -1, -1, -1 } };
	error = options->pty ? open_pty(command) : open_pipes(command, options->framed);
	if (!error && putenv((char *)options->term_variable) != 0)
		error = -errno;
	return error ? error : watch_signals(command);
}

/* A standard descriptor that has no end of its own shares the one before it. */
static int take_standard_descriptors(const struct command *command)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
		if (dup2(command->far_ends[fd] >= 0 ? command->far_ends[fd] : fd - 1, fd) < 0)
			return -errno;
	}
	return 0;
}

static int take_process_group(const struct command *command)
{
	if (!command->own_session)
		return setpgid(0, 0) < 0 || tcsetpgrp(STDIN_FILENO, getpid()) < 0 ? -errno : 0;
	return setsid() < 0 || (command->pty && ioctl(STDIN_FILENO, TIOCSCTTY, 0) < 0) ? -errno : 0;
}

static const char *choose_shell(const char *text)
{
	const char *shell = command_shell ? command_shell : system_shell();

	if (!*text || strcmp(shell, COMMAND_SHELL_LOGIN) == 0 ||
	    (!command_shell && access(shell, F_OK) < 0))
		return login_shell();
	return shell;
}

/* Shells such as bash and BusyBox behave by their argv[0]. By default, commands get "sh". */
static int run_shell(const char *shell, const char *text)
{
	char name[NAME_MAX + 2];

	if (*text)
		return child_exec(shell, (char *[]){ command_shell ? basename(shell) : "sh", "-c",
						     (char *)text, NULL });
	snprintf(name, sizeof(name), "-%s", basename(shell));
	return child_exec(shell, (char *[]){ name, NULL });
}

/* Runs after vfork(), in its parent's memory: it allocates nothing, and changes only its stack. */
static _Noreturn __attribute__((noinline)) void become_command(const struct command *command,
							       const char *text)
{
	const char *shell = choose_shell(text);
	char message[SHELL_FAILURE_SIZE];
	int error = take_standard_descriptors(command);

	if (!error)
		error = take_process_group(command);
	signals_unblock_all();
	if (!error)
		error = run_shell(shell, text);
	snprintf(message, sizeof(message), "adbd: cannot run %.128s: %s\n", shell,
		 strerror(-error));
	write_all(STDERR_FILENO, message, strlen(message));
	_exit(SHELL_EXIT_CANNOT_START);
}

static pid_t spawn(const struct command *command, const char *text)
{
	/* NOLINTBEGIN(*vfork,*Vfork): posix_spawn() cannot hand over a terminal. */
	pid_t pid = vfork();

	if (pid == 0)
		become_command(command, text);
	/* NOLINTEND(*vfork,*Vfork) */
	return pid;
}

int command_start(struct command *command, const char *text)
{
	/*
	 * When a terminal's session leader exits, its foreground group gets SIGHUP: in `nohup job
	 * &` that is before nohup has started. So we lead the session, unless the command is an
	 * interactive shell, whose jobs have groups of their own.
	 */
	command->own_session = !command->pty || !*text;
	if (!command->own_session &&
	    (setsid() < 0 || ioctl(command->far_ends[STDIN_FILENO], TIOCSCTTY, 0) < 0))
		return -errno;
	command->pid = spawn(command, text);
	if (command->pid < 0)
		return -errno;
	/* A pty stays open while the command runs, which may come back to it through /dev/tty. */
	for (size_t i = 0; !command->pty && i < ARRAY_SIZE(command->far_ends); i++)
		close_fd(&command->far_ends[i]);
	return 0;
}

/* Most commands print once and exit. With no writer left to lock it, their pipe needs no pump. */
static bool writers_leave(int fd)
{
	return poll(&(struct pollfd){ .fd = fd }, 1, LAST_WORDS_MS) > 0;
}

bool command_ensure_pump(struct command *command, int standard_fd)
{
	struct pump *pump = &command->pumps[standard_fd];
	int *fd = near_end(command, standard_fd);

	if (pump->running || command->pty || *fd < 0)
		return pump->running;
	if (standard_fd == STDIN_FILENO || !writers_leave(*fd))
		pump_start(pump, fd, standard_fd == STDIN_FILENO);
	return pump->running;
}

bool command_finish_output(struct command *command)
{
	bool pending = false;

	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
		if (!command->pumps[fd].running || *near_end(command, fd) < 0)
			continue;
		pump_finish(&command->pumps[fd]);
		pending = true;
	}
	return pending;
}

bool command_awaits_pump(struct command *command)
{
	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
		const struct pump *pump = &command->pumps[fd];

		if (pump->pid > 0 && !pump->finishing && *near_end(command, fd) < 0)
			return true;
	}
	return false;
}

static void reap_pumps(struct command *command)
{
	for (size_t i = 0; i < ARRAY_SIZE(command->pumps); i++) {
		if (pump_reap(&command->pumps[i])) {
			command->lost_data = true;
			command_hang_up(command);
		}
	}
}

void command_reap(struct command *command)
{
	int number = signals_take(command->signals), status;

	if (!number)
		return;
	command->must_leave |= number == SIGTERM;
	reap_pumps(command);
	if (command->exited || waitpid(command->pid, &status, WNOHANG | WUNTRACED) <= 0)
		return;
	if (WIFSTOPPED(status)) {
		/* After Ctrl-Z there is no prompt at which to type `fg`. */
		if (WSTOPSIG(status) == SIGTSTP)
			kill(-command->pid, SIGCONT);
		return;
	}
	command->exited = true;
	command->status = (uint8_t)child_shell_status(status);
	/* Taking the foreground back spares the command's jobs the SIGHUP of our own exit. */
	if (!command->own_session)
		tcsetpgrp(command->far_ends[STDIN_FILENO], getpid());
	close_fd(&command->far_ends[STDIN_FILENO]);
}

void command_hang_up(struct command *command)
{
	/* First, so that a command cannot take the end of its input for a complete one. */
	if (!command->exited) {
		kill(-command->pid, SIGHUP);
		kill(-command->pid, SIGCONT);
	}
	close_fd(&command->input);
	if (command->pty)
		close_fd(&command->output);
}

bool command_is_over(struct command *command)
{
	pid_t pid;

	if (!command->exited || command->output >= 0 || command->errors >= 0)
		return false;
	while ((pid = waitpid(-1, NULL, WNOHANG)) > 0)
		;
	return pid < 0;
}

void command_leave(struct command *command)
{
	pump_finish(&command->pumps[STDIN_FILENO]);
	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
		if (!command_ensure_pump(command, fd))
			continue;
		pump_finish(&command->pumps[fd]);
		close_fd(near_end(command, fd));
	}
}
