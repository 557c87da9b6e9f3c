/*
 * Only a socket can be written with no risk of waiting. A terminal may go unread, another process
 * may hold a pipe's lock, and a disk may be stuck. For those, the lines queue in a socketpair, and
 * a child writes them. It is started when there is something to write, and ended soon after.
 */
#include "adbd/monitor/log_output.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <linux/major.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "adbd/process/child.h"

#define IDLE_MS 250
/*
 * A line should be in the log before anybody sees what it tells of, so the loop does wait for a
 * writer that has kept up so far. This bounds that waiting, in each period.
 */
#define WAIT_MS 500
#define WAIT_PERIOD_MS 10000

/* The writer answers each with its number. */
struct message {
	uint32_t number;
	char line[LOG_LINE_SIZE];
};

/* Our end of the queue, or stderr itself. It is watched for room once a line has been lost. */
static struct watch output = { .fd = -1 };
static int writers_end = -1;
static uint32_t last_queued, last_written;

static void on_writer_exit(struct child *child, int status);
static void on_idle(struct timer *timer);

static struct child writer = { .exited = on_writer_exit };
static struct timer idle = { .expired = on_idle };

static void on_room(struct watch *watch, uint32_t events UNUSED)
{
	watch_set(watch, 0);
	log_tell_losses();
}

static bool send_at_once(const char *data, size_t length)
{
	ssize_t count = send(output.fd, data, length, MSG_DONTWAIT | MSG_NOSIGNAL);

	if (count < 0 && errno == EAGAIN)
		watch_set(&output, EPOLLOUT);
	return count == (ssize_t)length;
}

/* Another user of stderr may have made it non-blocking. */
static void write_when_there_is_room(const char *line, size_t length)
{
	while (length) {
		ssize_t count = write(STDERR_FILENO, line, length);

		if (count > 0) {
			line += count;
			length -= (size_t)count;
		} else if (count < 0 && errno == EAGAIN) {
			poll(&(struct pollfd){ .fd = STDERR_FILENO, .events = POLLOUT }, 1, -1);
		} else {
			return;
		}
	}
}

/* It waits in poll(), as a recv() could still take a line after the signal to end. */
static int run_writer(const void *data UNUSED)
{
	struct pollfd queue = { .fd = STDIN_FILENO, .events = POLLIN };
	struct message message;
	ssize_t count;

	/* Whoever stops the daemon by name reaches this process too, and last lines follow. */
	signal(SIGTERM, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	while (poll(&queue, 1, -1) > 0 &&
	       (count = recv(queue.fd, &message, sizeof(message), MSG_DONTWAIT)) > 0) {
		write_when_there_is_room(message.line, (size_t)count - sizeof(message.number));
		send(queue.fd, &message.number, sizeof(message.number), MSG_DONTWAIT);
	}
	return EXIT_SUCCESS;
}

static bool have_writer(void)
{
	const struct child_spec spec = { .name = "log",
					 .identity = CHILD_UNCHANGED,
					 .input = writers_end,
					 .output = writers_end,
					 .main = run_writer };

	return list_linked(&writer.node) || child_start(&writer, &spec) == 0;
}

static bool is_caught_up(void)
{
	while (recv(output.fd, &last_written, sizeof(last_written), MSG_DONTWAIT) > 0)
		continue;
	return last_written == last_queued;
}

static void await_writer(uint64_t deadline_ms)
{
	while (!is_caught_up() && await_input(output.fd, deadline_ms))
		continue;
}

static void await_writer_briefly(void)
{
	static uint64_t period_end_ms, waited_ms;
	uint64_t start = clock_ms();

	if (start >= period_end_ms) {
		period_end_ms = start + WAIT_PERIOD_MS;
		waited_ms = 0;
	}
	await_writer(start + WAIT_MS - min_size(waited_ms, WAIT_MS));
	waited_ms += clock_ms() - start;
}

static bool queue_line(const char *line, size_t length)
{
	struct message message;
	bool kept_up = is_caught_up();

	/* Whatever keeps a child from starting is what the log must tell. */
	if (!have_writer())
		return log_to_stderr(line, length);
	if (!timer_running(&idle))
		timer_start(&idle, IDLE_MS);
	message.number = last_queued + 1;
	memcpy(message.line, line, length);
	if (!send_at_once((const char *)&message, sizeof(message.number) + length))
		return false;
	last_queued++;
	if (kept_up)
		await_writer_briefly();
	return true;
}

static bool queue_is_empty(void)
{
	int unread = 0;

	ioctl(writers_end, FIONREAD, &unread);
	return !unread;
}

/* Somebody killed it, maybe with a line in hand. on_idle() starts another if there are more. */
static void on_writer_exit(struct child *child UNUSED, int status UNUSED)
{
	if (!is_caught_up() && queue_is_empty())
		last_written = last_queued;
}

static void on_idle(struct timer *timer)
{
	if (!is_caught_up()) {
		have_writer();
		timer_start(timer, IDLE_MS);
	} else if (list_linked(&writer.node)) {
		kill(writer.pid, SIGALRM);
		child_forget(&writer);
	}
}

/* Such as /dev/null and /dev/kmsg, which never wait. */
static bool is_memory_device(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 && S_ISCHR(status.st_mode) &&
	       major(status.st_rdev) == MEM_MAJOR;
}

int log_output_open(void)
{
	int ends[2];

	if (socket_type_of(STDERR_FILENO)) {
		watch_init(&output, STDERR_FILENO, on_room);
		log_set_output(send_at_once);
	} else if (!is_memory_device(STDERR_FILENO)) {
		if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
			return -errno;
		watch_init(&output, ends[0], on_room);
		writers_end = ends[1];
		log_set_output(queue_line);
	}
	return 0;
}

void log_output_close(void)
{
	log_set_output(log_to_stderr);
	watch_set(&output, 0);
	if (writers_end < 0)
		return;
	await_writer(clock_ms() + WAIT_MS);
	timer_stop(&idle);
	child_forget(&writer);
	close_fd(&writers_end);
	watch_close(&output);
}
