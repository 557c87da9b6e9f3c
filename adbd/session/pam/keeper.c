/*
 * PAM modules act on the process that calls them, and expect the same one to close the session. So
 * that process, the keeper, forks the real session and hands it both channels unread.
 */
#include "adbd/session/pam/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/address.h"
#include "adbd/base/channel.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/signals.h"
#include "adbd/base/text.h"
#include "adbd/base/timer.h"
#include "adbd/process/child.h"
#include "adbd/process/login.h"
#include "adbd/process/messages.h"
#include "adbd/process/privilege.h"
#include "adbd/session/pam/terminals.h"
#include "adbd/session/pam/transaction.h"
#include "adbd/settings/limits.h"

#define NO_RESOURCES "no memory, process or descriptor is left for PAM"
/*
 * pam_systemd waits for logind as long as our default auth-timeout, and the login then goes on
 * without it. This extra time lets that happen.
 */
#define GRACE_MS ((int)limits.auth_timeout * 1000 / 8)

/* The monitor's and the link's, while they are not on descriptors 0 and 1. */
static int channels[2] = { -1, -1 };
static pid_t session;

/* After `adb root` the old session gets LINK_BYE, which must not count as a first request. */
static bool link_says_goodbye(void)
{
	struct message_header first;

	return recv(STDOUT_FILENO, &first, sizeof(first), MSG_PEEK | MSG_DONTWAIT) ==
		       sizeof(first) &&
	       first.type == LINK_BYE;
}

/*
 * A cable is often plugged in at boot, when logins may be barred and logind is not yet up. And a
 * host that only lists its devices has not logged in.
 */
static void await_first_request(void)
{
	struct pollfd polled[] = { { .fd = STDIN_FILENO, .events = POLLIN },
				   { .fd = STDOUT_FILENO, .events = POLLIN } };
	int from_monitor = 0, from_link = 0;

	while (poll(polled, ARRAY_SIZE(polled), -1) < 0 && errno == EINTR)
		continue;
	ioctl(STDIN_FILENO, FIONREAD, &from_monitor);
	ioctl(STDOUT_FILENO, FIONREAD, &from_link);
	if (!from_monitor && (!from_link || link_says_goodbye()))
		_exit(EXIT_SUCCESS);
}

/* Modules, and the programs that they run, may use standard input and output. */
static bool hide_channels(void)
{
	int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
	bool hidden = nothing >= 0;

	for (int fd = STDIN_FILENO; hidden && fd <= STDOUT_FILENO; fd++) {
		channels[fd] = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
		hidden = channels[fd] >= 0 && dup2(nothing, fd) >= 0;
	}
	close_fd(&nothing);
	return hidden;
}

static void restore_channels(void)
{
	for (int fd = STDIN_FILENO; fd <= STDOUT_FILENO; fd++) {
		if (channels[fd] >= 0)
			dup2(channels[fd], fd);
		close_fd(&channels[fd]);
	}
}

/*
 * Runs in a child, which the keeper kills once PAM has answered. If PAM hangs or crashes instead,
 * the child ends the keeper and carries on as a session that refuses with the returned reason.
 */
static const char *stand_by(pid_t keeper, int lifeline)
{
	int ready;

	setpgid(0, 0);
	do
		ready = poll(&(struct pollfd){ .fd = lifeline }, 1,
			     (int)limits.auth_timeout * 1000 + GRACE_MS);
	while (ready < 0 && errno == EINTR);
	/* SIGTERM first, because the monitor takes a death by SIGKILL for the OOM killer's work. */
	kill(-keeper, SIGTERM);
	kill(-keeper, SIGKILL);
	return ready ? "a PAM module has crashed" : "PAM did not answer within auth-timeout";
}

static const char *open_with_deadline(const char *remote)
{
	const char *problem = NO_RESOURCES;
	pid_t keeper = getpid(), standby;
	int lifeline[2];

	if (pipe2(lifeline, O_CLOEXEC) < 0)
		return problem;
	standby = fork();
	if (standby == 0) {
		close_fd(&lifeline[1]);
		problem = stand_by(keeper, lifeline[0]);
	} else if (standby > 0) {
		problem = pam_transaction_open(login_name(), remote);
		kill(standby, SIGKILL);
		waitpid(standby, NULL, 0);
	}
	close_fd(&lifeline[0]);
	close_fd(&lifeline[1]);
	return problem;
}

static void on_signal(int number)
{
	if (number == SIGTERM)
		kill(session, SIGTERM);
}

/* Without a loop, terminals go unrecorded, but the session is still closed. */
static void await_session(const char *origin)
{
	static const int handled[] = { SIGCHLD, SIGTERM, 0 };
	bool has_loop =
		loop_open() == 0 && timers_open() == 0 && signals_open(handled, on_signal) == 0;
	int status = 0;

	if (has_loop)
		terminals_serve(origin);
	else
		terminals_close();
	while (waitpid(session, &status, has_loop ? WNOHANG : 0) == 0)
		loop_step(-1);
	if (WIFSIGNALED(status) && WTERMSIG(status) != SIGTERM)
		log_error("session: process %d was killed by signal %d (%s)", (int)session,
			  WTERMSIG(status), strsignal(WTERMSIG(status)));
}

static _Noreturn void keep(const char *origin)
{
	prctl(PR_SET_NAME, "adbd:pam");
	close_fd(&channels[STDIN_FILENO]);
	close_fd(&channels[STDOUT_FILENO]);
	close_fd(&children_kept_fd);
	await_session(origin);
	alarm(limits.auth_timeout);
	terminals_close();
	pam_transaction_close();
	_exit(EXIT_SUCCESS);
}

static const char *fork_session(const char *origin)
{
	terminals_listen();
	session = fork();
	if (session > 0)
		keep(origin);
	terminals_close();
	if (session == 0)
		return NULL;
	pam_transaction_close();
	return NO_RESOURCES;
}

/* Returns the IP address in a name such as "tcp:192.0.2.7:40312", or NULL. */
static const char *remote_address(const char *host_name)
{
	static char address[ADDRESS_TEXT_SIZE];
	const char *rest = text_after(host_name, "tcp:");
	uint16_t port;

	if (!rest)
		rest = text_after(host_name, "tls:");
	return rest && address_split(rest, address, sizeof(address), &port) == 0 ? address : NULL;
}

const char *keeper_log_in(const char *host_name)
{
	const char *remote = remote_address(host_name), *problem;
	sigset_t hang_up;

	/* `killall -HUP adbd` is meant for the monitor. */
	sigemptyset(&hang_up);
	sigaddset(&hang_up, SIGHUP);
	sigprocmask(SIG_BLOCK, &hang_up, NULL);
	await_first_request();
	if (privilege_reclaim() < 0)
		return "cannot regain the rights that PAM needs";
	if (login_prepare() < 0)
		return "cannot look the user up, or take their groups";
	problem = hide_channels() ? open_with_deadline(remote) : NO_RESOURCES;
	if (!problem && pam_transaction_is_open())
		problem = fork_session(remote ? remote : host_name);
	restore_channels();
	return problem;
}
