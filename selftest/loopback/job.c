/* The loop of the commands that serve many sockets at once. */
#include "selftest/loopback/job.h"

#include <errno.h>
#include <stdlib.h>

#include "adbd/base/log.h"
#include "selftest/loopback/command.h"

static struct list jobs = LIST_INIT(jobs);
static size_t job_count;
static bool started_one, quitting;

void job_start(struct job *job, void (*advance)(struct job *job))
{
	*job = (struct job){ .advance = advance };
	list_append(&jobs, &job->node);
	job_count++;
	started_one = true;
}

void job_end(struct job *job)
{
	list_remove(&job->node);
	job_count--;
}

void jobs_quit(void)
{
	quitting = true;
}

static int await_events(struct host_link *link)
{
	struct pollfd *fds = calloc(1 + job_count * JOB_WAITS, sizeof(*fds));
	size_t count = 1;
	int error;

	if (!fds)
		return -ENOMEM;
	list_for_each(node, &jobs) {
		const struct job *job = container_of(node, struct job, node);

		for (size_t i = 0; i < JOB_WAITS; i++) {
			if (job->waits[i].events && job->waits[i].fd >= 0)
				fds[count++] = job->waits[i];
		}
	}
	error = host_poll(link, fds, count, -1);
	count = 1;
	list_for_each(node, &jobs) {
		struct job *job = container_of(node, struct job, node);

		for (size_t i = 0; i < JOB_WAITS; i++) {
			if (job->waits[i].events && job->waits[i].fd >= 0)
				job->waits[i].revents = fds[count++].revents;
		}
	}
	free(fds);
	return error;
}

/* No command sets up a reverse listener, so nothing here could take them. */
static void refuse_offers(struct host_link *link)
{
	list_for_each(node, &link->streams) {
		struct host_stream *stream = container_of(node, struct host_stream, node);

		if (stream->state == HOST_STREAM_OFFERED)
			host_stream_close(stream);
	}
}

int jobs_run(struct host_link *link)
{
	int error = 0;

	while (!error) {
		started_one = false;
		list_for_each(node, &jobs) {
			struct job *job = container_of(node, struct job, node);

			job->advance(job);
		}
		if (quitting || !job_count)
			return EXIT_SUCCESS;
		refuse_offers(link);
		if (!started_one)
			error = await_events(link);
	}
	log_error("%s: %s", loopback.target, host_strerror(link, error));
	return EXIT_FAILURE;
}
