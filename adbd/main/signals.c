/* The daemon's signals. */
#include "adbd/main/signals.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/core/child.h"
#include "adbd/core/module.h"

static struct watch signal_watch = { .fd = -1 };

static void on_signal(struct watch *watch, uint32_t events UNUSED)
{
	struct signalfd_siginfo info;

	if (read(watch->fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGCHLD) {
		children_reap();
	} else if (info.ssi_signo == SIGHUP) {
		modules_reload();
	} else {
		log_info("stopping");
		loop_quit(EXIT_SUCCESS);
	}
}

int signals_open(void)
{
	static const int handled[] = { SIGTERM, SIGINT, SIGHUP, SIGCHLD };
	sigset_t set;
	int fd;

	sigemptyset(&set);
	for (size_t i = 0; i < ARRAY_SIZE(handled); i++)
		sigaddset(&set, handled[i]);
	sigprocmask(SIG_BLOCK, &set, NULL);
	/* If whoever started us ignored it, children would vanish without a status. */
	signal(SIGCHLD, SIG_DFL);
	signal(SIGPIPE, SIG_IGN);
	fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (fd < 0)
		return -errno;
	watch_init(&signal_watch, fd, on_signal);
	return watch_set(&signal_watch, EPOLLIN);
}

void signals_close(void)
{
	watch_close(&signal_watch);
}
