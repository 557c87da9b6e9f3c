/* The local sockets that forward and serve listen on. */
#include "selftest/loopback/listen.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"

/* Out of descriptors, a listener stays readable: this keeps the loop from spinning on it. */
#define ACCEPT_PAUSE_MS 20

static int parse_ip(struct address *address, const char *text)
{
	char host[ADDRESS_TEXT_SIZE];
	uint16_t port;
	int error = address_split(text, host, sizeof(host), &port);

	return error ? error : address_from_ip(address, *host ? host : "127.0.0.1", port);
}

static int bind_datagrams(const struct address *address)
{
	int fd = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0 && bind(fd, &address->any, address->length) < 0)
		close_fd(&fd);
	return fd < 0 ? -errno : fd;
}

int listen_on(const char *spec, const char *purpose)
{
	const char *tcp = text_after(spec, "tcp:"), *udp = text_after(spec, "udp:");
	const char *path = text_after(spec, "unix:");
	char text[ADDRESS_TEXT_SIZE];
	struct address address;
	int error = -EINVAL, fd;

	if (tcp || udp)
		error = parse_ip(&address, tcp ? tcp : udp);
	else if (path)
		error = address_from_path(&address, path);
	if (error) {
		log_error("%s: expected tcp:[ADDR:]PORT, udp:[ADDR:]PORT or unix:PATH", spec);
		return -1;
	}
	fd = udp ? bind_datagrams(&address) : address_listen(&address, SOCK_STREAM);
	if (fd < 0) {
		log_error("cannot listen on %s: %s", spec, strerror(-fd));
		return -1;
	}
	address_of_socket(&address, fd);
	printf("%.*s:%s %s\n", (int)strcspn(spec, ":"), spec, address_format(&address, text),
	       purpose);
	fflush(stdout);
	return fd;
}

static void accept_one(struct job *job)
{
	struct listening_job *listener = container_of(job, struct listening_job, job);

	if (job_readable(job)) {
		int fd = accept4(listener->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (fd >= 0)
			listener->accepted(listener, fd);
		else if (errno != EAGAIN)
			poll(NULL, 0, ACCEPT_PAUSE_MS);
	}
	job_wait(job, JOB_LOCAL, listener->fd, POLLIN);
}

void listening_job_start(struct listening_job *listener)
{
	job_start(&listener->job, accept_one);
}
