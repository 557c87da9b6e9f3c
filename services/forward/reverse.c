/*
 * `adb reverse`: answers its requests, and keeps each host's listeners. The monitor has them, since
 * they outlast a change of user, and a name is one host's at a time.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/acceptor.h"
#include "adbd/base/buffer.h"
#include "adbd/base/text.h"
#include "adbd/monitor/host.h"
#include "adbd/process/login.h"
#include "adbd/process/opener.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "adbd/settings/report.h"
#include "services/forward/permit.h"
#include "services/forward/reverse_request.h"

#define MESSAGE_SIZE 512
/* A length is four hexadecimal digits. */
#define MAX_TEXT_LENGTH 0xffff

/* A socket on the board whose connections go to a host. Children bind it and remove its file. */
struct reverse_listener {
	struct list node;
	struct host *host;
	char name[REVERSE_NAME_SIZE];
	char destination[REVERSE_NAME_SIZE];
	/* The request that waits for the binding, or NULL. */
	struct service_request *asker;

	/* Once bound, this has the port that was picked. */
	struct address address;
	uid_t bound_by;
	struct opener binding;
	struct acceptor acceptor;
};

/* A request that is answered once its socket files are gone. */
struct removal {
	struct child child;
	struct service_request *asker;
};

static const char *listen_address = "127.0.0.1";
static unsigned int max_listeners = 256;

static struct list listeners = LIST_INIT(listeners);

static struct reverse_listener *listener_at(struct list *node)
{
	return container_of(node, struct reverse_listener, node);
}

static void on_connection(struct acceptor *acceptor, int fd, const struct address *peer UNUSED)
{
	struct reverse_listener *listener =
		container_of(acceptor, struct reverse_listener, acceptor);

	endpoint_send_promptly(fd);
	host_offer(listener->host, listener->destination, fd);
	close(fd);
}

static int listen_as_user(const void *address)
{
	return address_listen_when_free(address, SOCK_STREAM);
}

/* After `adb root` or `adb unroot` the file is another user's, and stays for the next bind. */
static bool has_own_file(const struct reverse_listener *listener)
{
	return listener->address.any.sa_family == AF_UNIX && listener->address.local.sun_path[0] &&
	       listener->bound_by == login_uid();
}

/* Another program may use the path by now. Binding to it first proves that none does. */
static int remove_files(const void *data)
{
	const struct list *closing = data;

	list_for_each(node, closing) {
		const struct reverse_listener *each = listener_at(node);
		int fd = has_own_file(each) ? listen_as_user(&each->address) : -1;

		if (fd >= 0) {
			unlink(each->address.local.sun_path);
			close(fd);
		}
	}
	return EXIT_SUCCESS;
}

/*
 * Stops and frees every listener on a list, at once. If that leaves socket files, it starts
 * `remover`, which may be NULL, to delete them, and returns true.
 */
static bool close_listeners(struct list *closing, struct child *remover)
{
	const struct child_spec removal = { .name = "reverse",
					    .identity = CHILD_AS_LOGIN,
					    .input = -1,
					    .output = -1,
					    .main = remove_files,
					    .data = closing };
	bool files_left = false, started;

	list_for_each(node, closing) {
		struct reverse_listener *each = listener_at(node);

		opener_cancel(&each->binding);
		acceptor_close(&each->acceptor);
		files_left |= has_own_file(each);
	}
	started = files_left && child_start(remover, &removal) == 0;
	list_for_each(node, closing)
		free(listener_at(node));
	list_init(closing);
	return started;
}

static void reply_okay(struct service_request *request)
{
	service_reply(request, "OKAY", strlen("OKAY"));
}

static void reply_with_text(struct service_request *request, const char *status, const char *text)
{
	struct buffer reply = { 0 };

	if (buffer_printf(&reply, "%s%04zx%s", status, strlen(text), text) < 0)
		service_refuse(request);
	else
		service_reply(request, reply.data, reply.length);
	buffer_free(&reply);
}

PRINTF_LIKE(2, 3) static void reply_fail(struct service_request *request, const char *format, ...)
{
	char text[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	reply_with_text(request, "FAIL", text);
}

static void forget_asker(void *asker)
{
	*(struct service_request **)asker = NULL;
}

/* Moves a host's listeners to `taken`: the one with this name, or all if that is NULL. */
static void take_listeners(struct list *taken, const struct host *host, const char *name)
{
	list_for_each(node, &listeners) {
		struct reverse_listener *each = listener_at(node);

		if (each->host != host || (name && strcmp(each->name, name) != 0))
			continue;
		if (each->asker)
			reply_fail(each->asker, "'%s' was removed meanwhile", each->name);
		list_remove(node);
		list_append(taken, node);
	}
}

/* Reports success, with the port for TCP. A name with port 0 gets the port that was picked. */
static void announce(struct reverse_listener *listener, struct service_request *asker)
{
	int family = listener->address.any.sa_family;
	char *asked = strrchr(listener->name, ':') + 1;
	char port[sizeof("65535")];

	if (family != AF_INET && family != AF_INET6) {
		reply_okay(asker);
		return;
	}
	snprintf(port, sizeof(port), "%hu", (uint16_t)address_port(&listener->address));
	if (!asked[strspn(asked, "0")])
		text_copy(asked, sizeof(listener->name) - (size_t)(asked - listener->name), port);
	reply_with_text(asker, "OKAY", port);
}

static void on_bound(struct opener *opener, int fd)
{
	struct reverse_listener *listener = container_of(opener, struct reverse_listener, binding);
	struct list failed = LIST_INIT(failed);
	struct service_request *asker = listener->asker;
	int error = fd;

	listener->asker = NULL;
	if (fd >= 0) {
		address_of_socket(&listener->address, fd);
		error = acceptor_start(&listener->acceptor, fd, on_connection);
	}
	if (!error) {
		announce(listener, asker);
		return;
	}
	reply_fail(asker, "cannot bind '%s': %s", listener->name, strerror(-error));
	list_remove(&listener->node);
	list_append(&failed, &listener->node);
	close_listeners(&failed, NULL);
}

static void await_binding(struct reverse_listener *listener, struct service_request *request)
{
	listener->asker = request;
	service_defer(request, forget_asker, &listener->asker);
}

/* Only the setting can open a listener to other machines. Returns NULL, or what is wrong. */
static const char *choose_address(struct address *address, const struct endpoint *endpoint)
{
	const char *host = endpoint->host[0] ? endpoint->host : listen_address;
	struct address ip;

	if (address_from_ip(&ip, host, endpoint->port) < 0 ||
	    (endpoint->host[0] && !address_is_local(&ip)))
		return "only this device's reverse-address setting can go beyond loopback";
	*address = endpoint->address.any.sa_family == AF_UNSPEC ? ip : endpoint->address;
	if (address->any.sa_family == AF_VSOCK && address_is_local(&ip))
		address->vsock.svm_cid = VMADDR_CID_LOCAL;
	return NULL;
}

/* Starts the child that binds it, whose result answers the request. Returns NULL, or why not. */
static const char *open_listener(struct service_request *request,
				 const struct reverse_request *wanted)
{
	struct address address;
	const char *problem = choose_address(&address, &wanted->endpoint);
	struct reverse_listener *listener;
	int error;

	if (problem)
		return problem;
	listener = calloc(1, sizeof(*listener));
	error = listener ? opener_start(&listener->binding, "reverse", listen_as_user, &address,
					on_bound)
			 : -ENOMEM;
	if (error) {
		free(listener);
		return strerror(-error);
	}
	listener->host = request->requester->host;
	listener->bound_by = login_uid();
	watch_init(&listener->acceptor.watch, -1, NULL);
	text_copy(listener->name, sizeof(listener->name), wanted->name);
	text_copy(listener->destination, sizeof(listener->destination), wanted->destination);
	list_append(&listeners, &listener->node);
	await_binding(listener, request);
	return NULL;
}

/* The host has forgotten the old destination already, and would abort if asked for it. */
static void rebind(struct reverse_listener *listener, struct service_request *request,
		   const char *destination)
{
	text_copy(listener->destination, sizeof(listener->destination), destination);
	if (!listener->asker) {
		reply_okay(request);
		return;
	}
	reply_fail(listener->asker, "'%s' was rebound meanwhile", listener->name);
	await_binding(listener, request);
}

static void add(struct service_request *request, const struct reverse_request *wanted)
{
	const struct endpoint *endpoint = &wanted->endpoint;
	bool any_port = endpoint->address.any.sa_family == AF_UNSPEC && !endpoint->port;
	struct reverse_listener *same = NULL;
	unsigned int count = 0;
	const char *problem;

	list_for_each(node, &listeners) {
		count += listener_at(node)->host == request->requester->host;
		if (!any_port && strcmp(listener_at(node)->name, wanted->name) == 0)
			same = listener_at(node);
	}
	if (same && same->host != request->requester->host)
		reply_fail(request, "cannot bind '%s': another host has it", wanted->name);
	else if (same && !wanted->may_rebind)
		reply_fail(request, "cannot rebind existing socket '%s'", wanted->name);
	else if (same)
		rebind(same, request, wanted->destination);
	else if (count >= max_listeners)
		reply_fail(request, "this device's max-reverse-listeners (%u) are open", count);
	else if ((problem = open_listener(request, wanted)))
		reply_fail(request, "cannot bind '%s': %s", wanted->name, problem);
}

static void on_removed(struct child *child, int status UNUSED)
{
	struct removal *removal = container_of(child, struct removal, child);

	reply_okay(removal->asker);
	free(removal);
}

static void abandon_removal(void *data)
{
	struct removal *removal = data;

	child_forget(&removal->child);
	free(removal);
}

static void remove_listeners(struct service_request *request, const char *name)
{
	struct list taken = LIST_INIT(taken);
	struct removal *removal;

	take_listeners(&taken, request->requester->host, name);
	if (name && list_empty(&taken)) {
		reply_fail(request, "listener '%s' not found", name);
		return;
	}
	removal = calloc(1, sizeof(*removal));
	if (close_listeners(&taken, removal ? &removal->child : NULL) && removal) {
		removal->child.exited = on_removed;
		removal->asker = request;
		service_defer(request, abandon_removal, removal);
		return;
	}
	free(removal);
	reply_okay(request);
}

static void list_listeners(struct service_request *request)
{
	const struct host *host = request->requester->host;
	struct buffer lines = { 0 };
	int error = 0;

	list_for_each(node, &listeners) {
		const struct reverse_listener *each = listener_at(node);

		if (!error && each->host == host && !each->asker)
			error = buffer_printf(&lines, "%s %s %s\n", host->name, each->name,
					      each->destination);
	}
	if (lines.length > MAX_TEXT_LENGTH)
		((char *)memrchr(lines.data, '\n', MAX_TEXT_LENGTH))[1] = '\0';
	if (error)
		service_refuse(request);
	else
		reply_with_text(request, "", lines.length ? (const char *)lines.data : "");
	buffer_free(&lines);
}

static void open_reverse(struct service_request *request)
{
	struct reverse_request wanted;
	const char *problem = reverse_request_parse(&wanted, request->argument);

	if (problem)
		service_decline(request, problem);
	else if (!permit_listen(request, wanted.verb == REVERSE_ADD ? wanted.name : NULL))
		return;
	else if (wanted.verb == REVERSE_ADD)
		add(request, &wanted);
	else if (wanted.verb == REVERSE_LIST)
		list_listeners(request);
	else
		remove_listeners(request, wanted.verb == REVERSE_REMOVE ? wanted.name : NULL);
}

static void decline(struct service_request *request, const char *reason)
{
	/* The list has no status, so clients would read "FAIL" as its length. */
	if (strcmp(request->argument, "list-forward") == 0)
		service_refuse(request);
	else
		reply_fail(request, "%s", reason);
}

static void on_host_left(struct host *host)
{
	struct list taken = LIST_INIT(taken);

	take_listeners(&taken, host, NULL);
	close_listeners(&taken, NULL);
}

static void report_listeners(struct report *report)
{
	report->begin_list(report, "reverse");
	list_for_each(node, &listeners) {
		report->begin_item(report);
		report->text(report, "socket", listener_at(node)->name);
		report->text(report, "destination", listener_at(node)->destination);
		report->text(report, "host", listener_at(node)->host->name);
		report->end_item(report);
	}
	report->end_list(report);
}

static const char *check_address(const char *text)
{
	struct address address;

	return !*text || address_from_ip(&address, text, 0) < 0 ? "expected an IP address" : NULL;
}

static const struct setting settings[] = {
	{ .name = "reverse-address",
	  TEXT_IN(listen_address),
	  .check = check_address,
	  .placeholder = "ADDR",
	  HELP_ALL(SERVICES, "The address on which `adb reverse` listens.",
		   .details = "Use :: for every address. Any but a loopback address lets strangers "
			      "reach the host, by vsock too.") },
	{ .name = "max-reverse-listeners",
	  NUMBER_IN(max_listeners),
	  .min = 1,
	  .max = 4096,
	  HELP_ALL(LIMITS, "How many `adb reverse` listeners one host may have.") },
	{ 0 },
};

static const struct service services[] = {
	{ .name = "reverse", .open = open_reverse, .decline = decline, .in_monitor = true },
	{ 0 },
};

const struct module reverse_module = {
	.settings = settings,
	.services = services,
	.host_left = on_host_left,
	.report = report_listeners,
};
