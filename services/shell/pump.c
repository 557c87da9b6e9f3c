/* Moves data between a command's pipe and the relay's, in a process that may block. */
#include "services/shell/pump.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/signals.h"
#include "adbd/base/util.h"
#include "adbd/process/child.h"
#include "adbd/settings/limits.h"

/* The kernel rounds this up to its page size. */
#define ONE_PAGE 4096
#define USUAL_PIPE_SIZE (64 * 1024)
/* Bulk data is faster than any serial port. */
#define BULK_BYTES (64 * KIB)
#define BULK_PERIOD_MS 100
/* A pause this long ends it. */
#define BULK_PAUSE_MS 20
/* As much as the relay puts in one frame. */
#define BULK_MOVE_SIZE (limits.pipe_size / 2)

struct route {
	int from, to;
	/* A splice locks both its pipes, so data goes by way of one that nobody else has. */
	int stage[2];
	int finish;
	bool is_input;
};

/* How fast output comes, and the size of pipe that follows from it. */
struct pace {
	uint64_t period_start_ms;
	size_t period_bytes;
	bool grown;
	/* How long a grown pipe may stay empty. */
	int shrink_after_ms;
};

/* For a command's full input. Returns false if the pump is to finish instead. */
static bool await_room(const struct route *route)
{
	struct pollfd waits[] = { { .fd = route->to, .events = POLLOUT },
				  { .fd = route->finish, .events = POLLIN } };
	static bool grown;

	if (!grown)
		grown = grow_pipe(route->to);
	return poll(waits, ARRAY_SIZE(waits), -1) < 0 || waits[0].revents;
}

/* Waits for data and passes it on. Returns how much, or 0 once either end has closed. */
static size_t move(const struct route *route)
{
	ssize_t taken = splice(route->from, NULL, route->stage[1], NULL, MIB, 0);

	for (ssize_t left = taken; left > 0;) {
		ssize_t count = splice(route->stage[0], NULL, route->to, NULL, (size_t)left,
				       route->is_input ? SPLICE_F_NONBLOCK : 0);

		if (count > 0)
			left -= count;
		else if (count == 0 || errno != EAGAIN || !await_room(route))
			return 0;
	}
	return taken > 0 ? (size_t)taken : 0;
}

static void carry_input(const struct route *route)
{
	while (move(route))
		;
}

static void grow_for_bulk(struct pace *pace, const struct route *route, size_t count)
{
	uint64_t now_ms = clock_ms();

	/* A short piece is likely the last. Shrink at once: the next writer may keep the lock. */
	pace->shrink_after_ms = count < ONE_PAGE ? 0 : BULK_PAUSE_MS;
	if (pace->grown)
		return;
	if (now_ms - pace->period_start_ms > BULK_PERIOD_MS)
		*pace = (struct pace){ .period_start_ms = now_ms };
	pace->period_bytes += count;
	if (pace->period_bytes < BULK_BYTES)
		return;
	/* A user who may have no more large pipes still gets the first. */
	fcntl(route->from, F_SETPIPE_SZ, USUAL_PIPE_SIZE);
	grow_pipe(route->from);
	/* The stage bounds a move, and each move wakes both the command and the relay. */
	if (BULK_MOVE_SIZE > USUAL_PIPE_SIZE)
		fcntl(route->stage[0], F_SETPIPE_SZ, BULK_MOVE_SIZE);
	pace->grown = true;
}

/* This fails if more than one piece has come meanwhile, and is tried again after those. */
static void shrink(struct pace *pace, const struct route *route)
{
	if (fcntl(route->from, F_SETPIPE_SZ, ONE_PAGE) >= 0)
		*pace = (struct pace){ 0 };
	else
		pace->shrink_after_ms = -1;
}

/*
 * A job that lives on would die of SIGPIPE if nobody read its output. That is left to cat, because
 * watchdogs and killall take any process of this program for the daemon.
 */
static void drop_output(int from)
{
	static char waste[16 * KIB];

	dup2(from, STDIN_FILENO);
	close_fds_from(STDOUT_FILENO);
	/* This drops a pending SIGTERM, which was meant for the daemon. */
	signal(SIGTERM, SIG_IGN);
	signal(SIGTERM, SIG_DFL);
	signals_unblock_all();
	if (open("/dev/null", O_WRONLY) == STDOUT_FILENO && dup(STDOUT_FILENO) == STDERR_FILENO)
		child_exec("cat", (char *[]){ "cat", NULL });
	while (read(STDIN_FILENO, waste, sizeof(waste)) > 0)
		;
}

static short events_now(int fd)
{
	struct pollfd polled = { .fd = fd, .events = POLLIN };

	poll(&polled, 1, 0);
	return polled.revents;
}

static void finish_output(const struct route *route)
{
	size_t count = 1;
	int owed = 0;

	/* An empty pipe may be locked for good, so it is not asked. */
	if (events_now(route->from))
		ioctl(route->from, FIONREAD, &owed);
	for (; owed > 0 && count; owed -= (int)count)
		count = move(route);
	if (!(events_now(route->from) & POLLHUP))
		drop_output(route->from);
}

static void carry_output(const struct route *route)
{
	struct pace pace = { 0 };

	set_nonblocking(route->to, false);
	for (;;) {
		struct pollfd waits[] = { { .fd = route->from, .events = POLLIN },
					  { .fd = route->finish, .events = POLLIN },
					  { .fd = route->to } };
		int ready = poll(waits, ARRAY_SIZE(waits), pace.grown ? pace.shrink_after_ms : -1);
		size_t count;

		if (waits[1].revents || waits[2].revents)
			break;
		if (ready == 0)
			shrink(&pace, route);
		if (ready <= 0)
			continue;
		count = move(route);
		if (!count)
			break;
		grow_for_bulk(&pace, route, count);
	}
	if (events_now(route->finish))
		finish_output(route);
}

static void close_all_but(const struct route *route)
{
	const int kept[] = { route->from, route->to, route->stage[0], route->stage[1],
			     route->finish };
	int last = 0;

	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		last = kept[i] > last ? kept[i] : last;
	close_fds_from(last + 1);
	for (int fd = 0; fd < last; fd++) {
		size_t i = 0;

		while (i < ARRAY_SIZE(kept) && kept[i] != fd)
			i++;
		if (i == ARRAY_SIZE(kept))
			close(fd);
	}
}

static pid_t fork_pump(struct route *route)
{
	pid_t pid;

	if (pipe2(route->stage, O_CLOEXEC) < 0)
		return -1;
	pid = fork();
	if (pid == 0) {
		prctl(PR_SET_NAME, "adbd:pump");
		close_all_but(route);
		set_nonblocking(route->from, false);
		if (route->is_input)
			carry_input(route);
		else
			carry_output(route);
		_exit(EXIT_SUCCESS);
	}
	close(route->stage[0]);
	close(route->stage[1]);
	return pid;
}

void pump_prepare_output(int fd)
{
	fcntl(fd, F_SETPIPE_SZ, ONE_PAGE);
}

static bool start(struct pump *pump, int *fd, bool is_input)
{
	struct route route = { .finish = pump->finish, .is_input = is_input };
	int ends[2], near, far;
	bool started;

	if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
		return false;
	near = ends[is_input];
	far = ends[!is_input];
	route.from = is_input ? far : *fd;
	route.to = is_input ? *fd : far;
	pump->pid = fork_pump(&route);
	started = pump->pid > 0;
	close(far);
	/* Closing takes the lock only for the last descriptor, and the pump has one. */
	close(started ? *fd : near);
	if (started)
		*fd = near;
	return started;
}

void pump_start(struct pump *pump, int *fd, bool is_input)
{
	pump->finish = eventfd(0, EFD_CLOEXEC);
	pump->running = pump->finish >= 0 && start(pump, fd, is_input);
	if (!pump->running)
		close_fd(&pump->finish);
}

void pump_finish(struct pump *pump)
{
	pump->finishing = pump->running;
	if (pump->running)
		eventfd_write(pump->finish, 1);
}

bool pump_reap(struct pump *pump)
{
	int status = 0;

	if (pump->pid <= 0 || waitpid(pump->pid, &status, WNOHANG) == 0)
		return false;
	pump->pid = 0;
	return WIFSIGNALED(status);
}
