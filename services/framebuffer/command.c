/* Captures through a command, for compositors whose buffers cannot be read. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "services/framebuffer/ppm.h"
#include "services/framebuffer/sources.h"

#define READ_SIZE (64 * KIB)
#define EXIT_CANNOT_RUN 127

struct run {
	/* Also its process group. */
	pid_t pid;
	int output, complaints;
	uint64_t deadline_ms;
	sigset_t child_signal, old_mask;
};

static int time_left_ms(const struct run *run)
{
	uint64_t now = clock_ms();

	return now < run->deadline_ms ? (int)(run->deadline_ms - now) : 0;
}

static void become_command(const struct run *run, const char *command, int output, int complaints)
{
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);

	setpgid(0, 0);
	signal(SIGPIPE, SIG_DFL);
	sigprocmask(SIG_SETMASK, &run->old_mask, NULL);
	if (dup2(nothing, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 &&
	    dup2(complaints, STDERR_FILENO) >= 0)
		execl("/bin/sh", "sh", "-c", command, (char *)NULL);
	_exit(EXIT_CANNOT_RUN);
}

static bool start(struct run *run, const char *command)
{
	int output[2] = { -1, -1 }, complaints[2] = { -1, -1 };

	/* Nobody reads the second pipe while the command runs, so a full one must not stall it. */
	if (pipe2(output, O_CLOEXEC) == 0 && pipe2(complaints, O_CLOEXEC | O_NONBLOCK) == 0)
		run->pid = fork();
	if (run->pid == 0)
		become_command(run, command, output[1], complaints[1]);
	if (run->pid > 0)
		setpgid(run->pid, run->pid);
	run->output = output[0];
	run->complaints = complaints[0];
	close_fd(&output[1]);
	close_fd(&complaints[1]);
	return run->pid > 0;
}

/* Only after a failure: under `adb exec-out`, stderr would end up inside the picture. */
static void pass_on_complaints(const struct run *run)
{
	char text[4 * KIB];
	ssize_t count = read(run->complaints, text, sizeof(text));

	if (count > 0)
		write_all(STDERR_FILENO, text, (size_t)count);
}

/* Returns -EAGAIN if the output ends before the picture does. */
static int read_picture(const struct run *run, struct picture *picture)
{
	struct pollfd output = { .fd = run->output, .events = POLLIN };
	struct buffer bytes = { 0 };
	int error = picture_fail(picture, -EAGAIN, "it wrote nothing");

	while (error == -EAGAIN) {
		uint8_t *room = buffer_reserve(&bytes, READ_SIZE);
		ssize_t count;

		if (!room) {
			error = picture_fail(picture, -ENOMEM, "no memory for its output");
		} else if (!time_left_ms(run) || poll(&output, 1, time_left_ms(run)) <= 0) {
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

static bool wait_for_exit(const struct run *run, int *status)
{
	while (waitpid(run->pid, status, WNOHANG) == 0) {
		int left = time_left_ms(run);
		struct timespec pause = { .tv_sec = left / 1000,
					  .tv_nsec = left % 1000 * 1000000L };

		if (!left)
			return false;
		sigtimedwait(&run->child_signal, NULL, &pause);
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

	sigemptyset(&run.child_signal);
	sigaddset(&run.child_signal, SIGCHLD);
	sigprocmask(SIG_BLOCK, &run.child_signal, &run.old_mask);
	if (start(&run, command))
		error = finish(&run, picture, read_picture(&run, picture));
	else
		error = picture_fail_errno(picture, "start it");
	if (error)
		pass_on_complaints(&run);
	close_fd(&run.output);
	close_fd(&run.complaints);
	sigprocmask(SIG_SETMASK, &run.old_mask, NULL);
	if (error == -ETIMEDOUT)
		picture_fail(picture, error, "it did not finish within %u s", timeout);
	return error;
}
