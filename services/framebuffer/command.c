/* Captures through a command, for compositors whose buffers cannot be read. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/shell_path.h"
#include "adbd/base/signals.h"
#include "services/framebuffer/ppm.h"
#include "services/framebuffer/sources.h"

#define READ_SIZE (64 * KIB)
#define LAST_ERRORS_SIZE (4 * KIB)
#define EXIT_CANNOT_RUN 127

struct run {
	/* Also its process group. */
	pid_t pid;
	/* Its stdout, its stderr, and a signalfd for SIGCHLD. */
	int output, errors, exits;
	/* The end of its stderr, where the cause of a failure usually is. */
	struct buffer last_errors;
	uint64_t deadline_ms;
	sigset_t old_mask;
};

static int time_left_ms(const struct run *run)
{
	uint64_t now = clock_ms();

	return now < run->deadline_ms ? (int)(run->deadline_ms - now) : 0;
}

static void become_command(const struct run *run, const char *command, int output, int errors)
{
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);

	setpgid(0, 0);
	signal(SIGPIPE, SIG_DFL);
	sigprocmask(SIG_SETMASK, &run->old_mask, NULL);
	if (dup2(nothing, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 &&
	    dup2(errors, STDERR_FILENO) >= 0)
		execl(system_shell(), "sh", "-c", command, (char *)NULL);
	_exit(EXIT_CANNOT_RUN);
}

static bool start(struct run *run, const char *command)
{
	int output[2] = { -1, -1 }, errors[2] = { -1, -1 };

	if (run->exits >= 0 && pipe2(output, O_CLOEXEC) == 0 && pipe2(errors, O_CLOEXEC) == 0 &&
	    set_nonblocking(errors[0], true) == 0)
		run->pid = fork();
	if (run->pid == 0)
		become_command(run, command, output[1], errors[1]);
	if (run->pid > 0)
		setpgid(run->pid, run->pid);
	run->output = output[0];
	run->errors = errors[0];
	close_fd(&output[1]);
	close_fd(&errors[1]);
	return run->pid > 0;
}

static void read_errors(struct run *run)
{
	struct buffer *tail = &run->last_errors;
	uint8_t *room = buffer_reserve(tail, READ_SIZE);
	ssize_t count = room ? read(run->errors, room, READ_SIZE) : 0;

	if (count == 0)
		close_fd(&run->errors);
	if (count > 0)
		tail->length += (size_t)count;
	if (tail->length > LAST_ERRORS_SIZE)
		buffer_consume(tail, tail->length - LAST_ERRORS_SIZE);
}

/* Only after a failure: under `adb exec-out`, stderr would end up inside the picture. */
static void print_errors(struct run *run)
{
	struct buffer *tail = &run->last_errors;

	read_errors(run);
	if (tail->length && tail->data[tail->length - 1] != '\n')
		buffer_append(tail, "\n", 1);
	write_all(STDERR_FILENO, tail->data, tail->length);
}

/* Reads its stderr until `fd` is readable. Returns false once the time is up. */
static bool await(struct run *run, int fd)
{
	struct pollfd waits[] = { { .fd = fd, .events = POLLIN }, { .events = POLLIN } };

	do {
		waits[1].fd = run->errors;
		if (!time_left_ms(run) || poll(waits, ARRAY_SIZE(waits), time_left_ms(run)) <= 0)
			return false;
		if (waits[1].revents)
			read_errors(run);
	} while (!waits[0].revents);
	return true;
}

/* Returns -EAGAIN if the output ends before the picture does. */
static int read_picture(struct run *run, struct picture *picture)
{
	struct buffer bytes = { 0 };
	int error = picture_fail(picture, -EAGAIN, "it wrote nothing");

	while (error == -EAGAIN) {
		uint8_t *room = buffer_reserve(&bytes, READ_SIZE);
		ssize_t count;

		if (!room) {
			error = picture_fail(picture, -ENOMEM, "no memory for its output");
		} else if (!await(run, run->output)) {
			error = -ETIMEDOUT;
		} else if ((count = read(run->output, room, READ_SIZE)) > 0) {
			bytes.length += (size_t)count;
			error = ppm_decode(picture, bytes.data, bytes.length);
		} else {
			break;
		}
	}
	buffer_free(&bytes);
	return error;
}

static bool wait_for_exit(struct run *run, int *status)
{
	while (waitpid(run->pid, status, WNOHANG) == 0) {
		if (!await(run, run->exits))
			return false;
		signals_take(run->exits);
	}
	return true;
}

static int finish(struct run *run, struct picture *picture, int error)
{
	bool output_ended_well = !error || error == -EAGAIN;
	int status = 0;

	close_fd(&run->output);
	if (!output_ended_well || !wait_for_exit(run, &status)) {
		kill(-run->pid, SIGKILL);
		waitpid(run->pid, NULL, 0);
		return output_ended_well ? -ETIMEDOUT : error;
	}
	if (WIFSIGNALED(status))
		return picture_fail(picture, -EIO, "it was ended by signal %d", WTERMSIG(status));
	if (WEXITSTATUS(status))
		return picture_fail(picture, -EIO, "it exited with status %d", WEXITSTATUS(status));
	return error;
}

int command_capture(struct picture *picture, const char *command, unsigned int timeout)
{
	struct run run = { .pid = -1, .deadline_ms = clock_ms() + timeout * UINT64_C(1000) };
	int error;

	sigprocmask(SIG_BLOCK, NULL, &run.old_mask);
	run.exits = signals_fd((const int[]){ SIGCHLD, 0 });
	if (start(&run, command))
		error = finish(&run, picture, read_picture(&run, picture));
	else
		error = picture_fail_errno(picture, "start it");
	if (error)
		print_errors(&run);
	close_fd(&run.output);
	close_fd(&run.errors);
	close_fd(&run.exits);
	buffer_free(&run.last_errors);
	sigprocmask(SIG_SETMASK, &run.old_mask, NULL);
	if (error == -ETIMEDOUT)
		picture_fail(picture, error, "it did not finish within %u s", timeout);
	return error;
}
