/* The one place where signals are set up. */
#include "adbd/base/signals.h"

#include <errno.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "adbd/base/loop.h"

static struct watch signal_watch = { .fd = -1 };
static void (*handler)(int number);

int signals_fd(const int *numbers)
{
	sigset_t set;
	int fd;

	sigemptyset(&set);
	for (; *numbers; numbers++)
		sigaddset(&set, *numbers);
	sigprocmask(SIG_BLOCK, &set, NULL);
	/* If whoever started us ignored it, children would vanish without a status. */
	signal(SIGCHLD, SIG_DFL);
	fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

void signals_unblock_all(void)
{
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

int signals_take(int fd)
{
	struct signalfd_siginfo info;

	return read(fd, &info, sizeof(info)) == sizeof(info) ? (int)info.ssi_signo : 0;
}

static void on_signal(struct watch *watch, uint32_t events UNUSED)
{
	int number = signals_take(watch->fd);

	if (number)
		handler(number);
}

int signals_open(const int *numbers, void (*arrived)(int number))
{
	int fd = signals_fd(numbers);

	if (fd < 0)
		return fd;
	signal(SIGPIPE, SIG_IGN);
	handler = arrived;
	watch_init(&signal_watch, fd, on_signal);
	return watch_set(&signal_watch, EPOLLIN);
}

void signals_close(void)
{
	watch_close(&signal_watch);
}
