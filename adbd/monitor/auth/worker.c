/* Both ends of the socket to adbd:crypto. It is a fork, so a job's function is valid there. */
#include "adbd/monitor/auth/worker.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "adbd/key/crypto.h"
#include "adbd/process/child.h"

/* Far more than a start or a job takes. */
#define TIMEOUT_SECONDS 3

static struct {
	/* Only this process delegates. Its other children run their jobs themselves. */
	pid_t monitor;
	struct child child;
	struct watch socket;
	/* Its first message is this figure, once it has loaded the library. */
	uint64_t start_cpu_ms;
	bool has_started;
	/* Set from worker_hold() until worker_release(). */
	void (*ready)(uint64_t cpu_ms);
	struct timer readiness;
	struct task ending;
	/* Given up so that the library can be loaded even when descriptors have run out. */
	int reserved_fd;
} worker = { .socket.fd = -1, .reserved_fd = -1 };

static bool receive(int fd, void *data, size_t size)
{
	return read_all(fd, data, size) == (ssize_t)size;
}

static bool serve_job(void)
{
	struct crypto_job job;
	uint8_t *room;
	bool served;
	int result;

	if (!receive(STDIN_FILENO, &job, sizeof(job)))
		return false;
	job.input = room = malloc(job.input_size + 1);
	job.output = calloc(1, job.output_size + 1);
	served = room && job.output && receive(STDIN_FILENO, room, job.input_size);
	if (served) {
		result = job.run(&job);
		served = write_all(STDIN_FILENO, &result, sizeof(result)) == 0 &&
			 write_all(STDIN_FILENO, job.output, job.output_size) == 0;
	}
	free(job.output);
	free(room);
	return served;
}

static int run_worker(const void *data UNUSED)
{
	struct timespec used = { 0 };
	uint64_t cpu_ms;

	if (library_load_latest(LIBCRYPTO))
		return EXIT_NO_LIBRARY;
	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
	cpu_ms = (uint64_t)used.tv_sec * 1000 + (uint64_t)used.tv_nsec / 1000000 + 1;
	write_all(STDIN_FILENO, &cpu_ms, sizeof(cpu_ms));
	while (serve_job())
		continue;
	return EXIT_SUCCESS;
}

static void end(struct task *task UNUSED)
{
	if (list_linked(&worker.child.node))
		child_kill(&worker.child);
	child_forget(&worker.child);
	watch_close(&worker.socket);
	worker.has_started = false;
}

static void on_exited(struct child *child UNUSED, int status UNUSED)
{
}

static bool await_start(void)
{
	if (worker.has_started)
		return true;
	if (timer_running(&worker.readiness))
		timer_start(&worker.readiness, 0);
	worker.has_started =
		watch_set(&worker.socket, 0) == 0 &&
		receive(worker.socket.fd, &worker.start_cpu_ms, sizeof(worker.start_cpu_ms));
	return worker.has_started;
}

static void on_readiness(struct timer *timer)
{
	timer_stop(timer);
	if (!worker.has_started)
		end(NULL);
	worker.ready(worker.start_cpu_ms);
}

static void on_first_message(struct watch *watch UNUSED, uint32_t events UNUSED)
{
	await_start();
	on_readiness(&worker.readiness);
}

static bool start(void)
{
	static const struct timeval timeout = { .tv_sec = TIMEOUT_SECONDS };
	static const struct child_spec spec = { .name = "crypto",
						.identity = CHILD_UNCHANGED,
						.input = CHILD_JOINED,
						.output = -1,
						.main = run_worker };
	int fd = worker.socket.fd;

	if (fd >= 0)
		return true;
	fd = child_start_joined(&worker.child, &spec, SOCK_STREAM);
	if (fd < 0)
		return false;
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	watch_init(&worker.socket, fd, on_first_message);
	return true;
}

static bool exchange(int fd, const struct crypto_job *job, int *result)
{
	return write_all(fd, job, sizeof(*job)) == 0 &&
	       write_all(fd, job->input, job->input_size) == 0 &&
	       receive(fd, result, sizeof(*result)) && receive(fd, job->output, job->output_size);
}

static void reserve_descriptor(void)
{
	worker.reserved_fd = open("/", O_PATH | O_CLOEXEC);
}

static bool delegate(const struct crypto_job *job, int *result)
{
	if (getpid() != worker.monitor)
		return false;
	if (!worker.ready)
		task_post(&worker.ending);
	if (start() && await_start() && exchange(worker.socket.fd, job, result))
		return true;
	end(NULL);
	close_fd(&worker.reserved_fd);
	library_load(LIBCRYPTO);
	reserve_descriptor();
	return false;
}

bool worker_hold(void (*ready)(uint64_t cpu_ms))
{
	if (timer_running(&worker.readiness))
		return false;
	if (!crypto_delegate || library_is_loaded(LIBCRYPTO))
		return true;
	worker.ready = ready;
	task_cancel(&worker.ending);
	if (worker.has_started || !start() || watch_set(&worker.socket, EPOLLIN) < 0)
		return true;
	timer_start(&worker.readiness, (uint64_t)TIMEOUT_SECONDS * 1000);
	return false;
}

void worker_release(void)
{
	worker.ready = NULL;
	timer_stop(&worker.readiness);
	task_cancel(&worker.ending);
	end(NULL);
}

void worker_enable(void)
{
	if (library_is_loaded(LIBCRYPTO))
		return;
	worker.monitor = getpid();
	worker.child.exited = on_exited;
	worker.readiness.expired = on_readiness;
	worker.ending.run = end;
	reserve_descriptor();
	crypto_delegate = delegate;
}

void worker_disable(void)
{
	worker_release();
	close_fd(&worker.reserved_fd);
	crypto_delegate = NULL;
}
