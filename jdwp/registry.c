/* Serves the control socket, on which any local process may register. */
#include "jdwp/registry.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/acceptor.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/process/login.h"
#include "adbd/process/untrusted_socket.h"
#include "jdwp/control.h"
#include "jdwp/registration.h"

/* One account can have thousands of subordinate uids, so all users together have a bound too. */
#define FULL_USERS 8
/* Trackers give a list's length in four hexadecimal digits. */
#define MAX_LIST_LENGTH 0xffff

/* Until its first message it is neither debuggable nor profileable, and so in no list. */
struct process {
	struct list node;
	struct watch control;
	struct ucred identity;
	struct jdwp_registration registration;
};

unsigned int jdwp_max_per_user = 128;

static struct list processes = LIST_INIT(processes);
static struct acceptor acceptor = { .watch.fd = -1 };
static void (*announce_change)(void);
static struct log_limit complaints;

static struct process *process_at(struct list *node)
{
	return container_of(node, struct process, node);
}

static void process_free(struct process *process)
{
	list_remove(&process->node);
	watch_set(&process->control, 0);
	untrusted_socket_close(process->control.fd);
	jdwp_registration_free(&process->registration);
	free(process);
}

/* A dead process's connection can live on in its children, while another gets its pid. */
static void drop_others_with_its_pid(const struct process *process)
{
	list_for_each(node, &processes) {
		if (node != &process->node &&
		    process_at(node)->identity.pid == process->identity.pid)
			process_free(process_at(node));
	}
}

static void on_message(struct watch *watch, uint32_t events UNUSED)
{
	struct process *process = container_of(watch, struct process, control);
	/* The extra byte shows a message that is too long. */
	uint8_t message[JDWP_MAX_REGISTRATION + 1];
	ssize_t count = untrusted_socket_receive(watch->fd, message, sizeof(message));
	/* A reset is the process's end, with a debugger's connection still unread. */
	int error = count < 0 && count != -ECONNRESET ? (int)count : 0;

	if (error == -EAGAIN)
		return;
	if (count > 0)
		error = jdwp_registration_parse(&process->registration, message, (size_t)count);
	if (error)
		log_limited(&complaints, "jdwp: cannot register process %d: %s",
			    (int)process->identity.pid, strerror(-error));
	if (count <= 0 || error)
		process_free(process);
	else
		drop_others_with_its_pid(process);
	announce_change();
}

/* Returns NULL, or why there is no place for it. */
static const char *check_newcomer(const struct ucred *identity)
{
	bool has_reserved_room = identity->uid == 0 || identity->uid == login_uid();
	unsigned int all = 0, of_user = 0;

	if (!identity->pid)
		return "it is outside the daemon's pid namespace";
	list_for_each(node, &processes) {
		all++;
		of_user += process_at(node)->identity.uid == identity->uid;
	}
	if (of_user >= jdwp_max_per_user)
		return "that user has max-jdwp-processes already";
	if (all >= FULL_USERS * jdwp_max_per_user && !has_reserved_room)
		return "too many processes of other users are registered";
	return NULL;
}

static const char *add_process(int fd, const struct ucred *identity)
{
	/* The smallest buffer: a process that has stalled can hold only a few descriptors. */
	static const int send_buffer = 1;
	struct process *process = calloc(1, sizeof(*process));
	int error;

	if (!process)
		return strerror(ENOMEM);
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &send_buffer, sizeof(send_buffer));
	process->identity = *identity;
	watch_init(&process->control, fd, on_message);
	error = watch_set(&process->control, EPOLLIN);
	if (error) {
		free(process);
		return strerror(-error);
	}
	list_append(&processes, &process->node);
	return NULL;
}

static void on_connection(struct acceptor *from UNUSED, int fd, const struct address *peer UNUSED)
{
	struct ucred identity = socket_peer(fd);
	const char *problem = check_newcomer(&identity);

	if (!problem)
		problem = add_process(fd, &identity);
	if (!problem)
		return;
	log_limited(&complaints, "jdwp: refusing process %d of user %u: %s", (int)identity.pid,
		    (unsigned int)identity.uid, problem);
	untrusted_socket_close(fd);
}

int jdwp_registry_open(void (*changed)(void), bool at_start)
{
	struct address address;
	int fd;

	if (acceptor.watch.fd >= 0)
		return 0;
	announce_change = changed;
	address_from_path(&address, JDWP_CONTROL_SOCKET);
	fd = at_start ? address_listen_when_free(&address, SOCK_SEQPACKET)
		      : address_listen(&address, SOCK_SEQPACKET);
	return fd < 0 ? fd : acceptor_start(&acceptor, fd, on_connection);
}

void jdwp_registry_close(void)
{
	acceptor_close(&acceptor);
	list_for_each(node, &processes)
		process_free(process_at(node));
}

static bool is_visible(const struct process *process, uid_t viewer)
{
	return viewer == 0 || viewer == process->identity.uid;
}

static int append_item(struct buffer *list, enum jdwp_list_format format,
		       const struct process *process)
{
	const struct jdwp_registration *registration = &process->registration;
	const struct ucred *identity = &process->identity;

	if (format == JDWP_LIST_APPS && (registration->debuggable || registration->profileable))
		return jdwp_registration_encode(registration, identity->pid, identity->uid, list);
	return registration->debuggable ? buffer_printf(list, "%d\n", (int)identity->pid) : 0;
}

int jdwp_registry_list(struct buffer *list, enum jdwp_list_format format, uid_t viewer)
{
	list_for_each(node, &processes) {
		size_t before = list->length;

		if (is_visible(process_at(node), viewer) &&
		    append_item(list, format, process_at(node)) < 0)
			return -ENOMEM;
		if (list->length > MAX_LIST_LENGTH)
			list->length = before;
	}
	return 0;
}

static int hand_over_connection(const struct process *process)
{
	int ends[2];
	int error;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return -errno;
	error = send_fd(process->control.fd, ends[1]);
	close(ends[1]);
	if (!error)
		return ends[0];
	close(ends[0]);
	return error;
}

int jdwp_registry_connect(pid_t pid, uid_t viewer)
{
	list_for_each(node, &processes) {
		const struct process *each = process_at(node);

		if (each->identity.pid == pid && each->registration.debuggable &&
		    is_visible(each, viewer))
			return hand_over_connection(each);
	}
	return -ESRCH;
}
