/* A shell connects, sends the number of its pty, and keeps the connection while it lives. */
#include "adbd/session/pam/terminals.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>
#include <utmpx.h>

#include "adbd/base/acceptor.h"
#include "adbd/base/io.h"
#include "adbd/process/login.h"
#include "adbd/settings/limits.h"

#define WTMP_PATH "/var/log/wtmp"
#define ANSWER_SECONDS 2

struct terminal {
	struct list node;
	struct watch watch;
	struct utmpx record;
};

static struct address address;
static int listening = -1;
static struct acceptor acceptor = { .watch.fd = -1 };
static struct list terminals = LIST_INIT(terminals);
static size_t terminal_count;
static const char *recorded_origin;

/* A field of a record needs no NUL when it is full. */
static void fill(char *field, size_t size, const char *text)
{
	memcpy(field, text, strnlen(text, size));
}

static void write_record(struct utmpx *record, short type)
{
	struct timeval now;

	gettimeofday(&now, NULL);
	record->ut_type = type;
	record->ut_tv.tv_sec = (__typeof__(record->ut_tv.tv_sec))now.tv_sec;
	record->ut_tv.tv_usec = (__typeof__(record->ut_tv.tv_usec))now.tv_usec;
	setutxent();
	pututxline(record);
	endutxent();
	updwtmpx(WTMP_PATH, record);
}

static void record_end(struct utmpx *record)
{
	if (record->ut_type != USER_PROCESS)
		return;
	memset(record->ut_user, 0, sizeof(record->ut_user));
	memset(record->ut_host, 0, sizeof(record->ut_host));
	write_record(record, DEAD_PROCESS);
}

static void end_terminal(struct terminal *terminal)
{
	record_end(&terminal->record);
	watch_close(&terminal->watch);
	list_remove(&terminal->node);
	terminal_count--;
	free(terminal);
}

/* A new shell may be given the same pty before we hear that the last one has gone. */
static void end_records_of(const char *line)
{
	list_for_each(node, &terminals) {
		struct utmpx *record = &container_of(node, struct terminal, node)->record;

		if (strncmp(record->ut_line, line, sizeof(record->ut_line)) == 0)
			record_end(record);
	}
}

static bool record_start(struct utmpx *record, unsigned int number)
{
	char path[32];
	int length = snprintf(path, sizeof(path), "/dev/pts/%u", number);
	const char *line = path + strlen("/dev/");
	struct stat status;

	if (stat(path, &status) < 0 || status.st_uid != login_uid())
		return false;
	end_records_of(line);
	fill(record->ut_line, sizeof(record->ut_line), line);
	fill(record->ut_id, sizeof(record->ut_id), path + length - sizeof(record->ut_id));
	fill(record->ut_user, sizeof(record->ut_user), login_name());
	fill(record->ut_host, sizeof(record->ut_host), recorded_origin);
	write_record(record, USER_PROCESS);
	return true;
}

static void on_message(struct watch *watch, uint32_t events UNUSED)
{
	struct terminal *terminal = container_of(watch, struct terminal, watch);
	unsigned int number;

	if (terminal->record.ut_type == EMPTY &&
	    recv(watch->fd, &number, sizeof(number), 0) == sizeof(number) &&
	    record_start(&terminal->record, number))
		send(watch->fd, "", 1, MSG_NOSIGNAL);
	else
		end_terminal(terminal);
}

static void on_shell(struct acceptor *from UNUSED, int fd, const struct address *peer UNUSED)
{
	struct ucred caller = socket_peer(fd);
	bool welcome = caller.uid == login_uid() && terminal_count < limits.max_streams;
	struct terminal *terminal = welcome ? calloc(1, sizeof(*terminal)) : NULL;

	if (!terminal) {
		close(fd);
		return;
	}
	terminal->record.ut_pid = caller.pid;
	list_append(&terminals, &terminal->node);
	terminal_count++;
	watch_init(&terminal->watch, fd, on_message);
	if (watch_set(&terminal->watch, EPOLLIN) < 0)
		end_terminal(terminal);
}

/* The kernel picks a free abstract name. Services are forks, so they find it in `address`. */
void terminals_listen(void)
{
	const struct sockaddr unnamed = { .sa_family = AF_UNIX };

	listening = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (bind(listening, &unnamed, sizeof(sa_family_t)) < 0 ||
	    listen(listening, SOMAXCONN) < 0 || address_of_socket(&address, listening) < 0) {
		address.length = 0;
		close_fd(&listening);
	}
}

void terminals_serve(const char *origin)
{
	recorded_origin = origin;
	if (listening >= 0)
		acceptor_start(&acceptor, listening, on_shell);
	listening = -1;
}

void terminals_close(void)
{
	close_fd(&listening);
	acceptor_close(&acceptor);
	list_for_each(node, &terminals)
		end_terminal(container_of(node, struct terminal, node));
}

/* It waits for the answer, so that `adb shell -t who` finds itself. */
void terminals_announce(int master)
{
	const struct timeval timeout = { .tv_sec = ANSWER_SECONDS };
	int fd = address.length ? socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0) : -1;
	unsigned int number;
	char answer;

	if (fd < 0)
		return;
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	if (ioctl(master, TIOCGPTN, &number) < 0 || connect(fd, &address.any, address.length) < 0 ||
	    send(fd, &number, sizeof(number), MSG_NOSIGNAL) < 0 || recv(fd, &answer, 1, 0) == 0)
		close(fd);
}
