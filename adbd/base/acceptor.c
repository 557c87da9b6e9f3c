/* A listening socket on the loop. */
#include "adbd/base/acceptor.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/log.h"

#define PAUSE_MS 100

static void on_pause_over(struct timer *timer)
{
	struct acceptor *acceptor = container_of(timer, struct acceptor, pause);

	if (watch_set(&acceptor->watch, EPOLLIN) < 0)
		timer_start(timer, PAUSE_MS);
}

static void on_ready(struct watch *watch, uint32_t events UNUSED)
{
	static struct log_limit limit;
	struct acceptor *acceptor = container_of(watch, struct acceptor, watch);
	struct address peer = { .length = offsetof(struct address, length) };
	int fd = accept4(watch->fd, &peer.any, &peer.length, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd >= 0) {
		acceptor->accepted(acceptor, fd, &peer);
	} else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
		log_limited(&limit, "cannot accept a connection: %s", strerror(errno));
		watch_set(watch, 0);
		timer_start(&acceptor->pause, PAUSE_MS);
	}
}

int acceptor_start(struct acceptor *acceptor, int fd, acceptor_fn *accepted)
{
	int error;

	*acceptor = (struct acceptor){ .pause.expired = on_pause_over, .accepted = accepted };
	watch_init(&acceptor->watch, fd, on_ready);
	error = watch_set(&acceptor->watch, EPOLLIN);
	if (error)
		watch_close(&acceptor->watch);
	return error;
}

/* Finds what has the socket's path now. */
static bool find_file(const struct acceptor *acceptor, struct address *address, struct stat *file)
{
	return address_of_socket(address, acceptor->watch.fd) == 0 &&
	       address->any.sa_family == AF_UNIX && lstat(address->local.sun_path, file) == 0;
}

void acceptor_own_file(struct acceptor *acceptor)
{
	struct address address;
	struct stat file;

	if (!find_file(acceptor, &address, &file))
		return;
	acceptor->file_inode = file.st_ino;
	acceptor->file_device = file.st_dev;
}

static void remove_own_file(const struct acceptor *acceptor)
{
	struct address address;
	struct stat file;

	if (acceptor->file_inode && find_file(acceptor, &address, &file) &&
	    file.st_ino == acceptor->file_inode && file.st_dev == acceptor->file_device)
		unlink(address.local.sun_path);
}

void acceptor_close(struct acceptor *acceptor)
{
	remove_own_file(acceptor);
	timer_stop(&acceptor->pause);
	/* Closing is not enough: a child that was forked a moment ago still has a copy. */
	if (acceptor->watch.fd >= 0 && !acceptor->borrowed)
		shutdown(acceptor->watch.fd, SHUT_RDWR);
	watch_close(&acceptor->watch);
}
