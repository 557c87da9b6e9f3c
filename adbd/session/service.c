/* Finds the service that an OPEN asks for, checks that it is allowed, and sends its answer. */
#include "adbd/session/service.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/process/child.h"
#include "adbd/process/messages.h"
#include "adbd/process/opener.h"
#include "adbd/session/audit.h"
#include "adbd/session/rights.h"
#include "adbd/settings/limits.h"
#include "adbd/settings/module.h"

/* This many services may run however short memory is, so that a shell can go and free some. */
#define GUARANTEED_CHILDREN 4
/* Roughly what a service and its command take, and how soon the kernel's figures show it. */
#define CHILD_MEMORY (512 * KIB)
#define CHILD_START_MS 1000

#define NOT_IN_SETTING "not allowed by this device's services setting"

enum {
	READ_END,
	WRITE_END
};

/* A stream whose child is still connecting. */
struct connecting {
	struct opener opener;
	struct service_request *request;
	const char *name;
};

/* NULL allows all. */
static const char *allowed_groups;
static bool (*is_logs_command)(const char *command);

static const char *group_of(const struct service *service)
{
	return service->group ? service->group : service->name;
}

static const struct service *find_service(const char *word, bool by_group)
{
	module_for_each(module) {
		for (const struct service *each = module->services; each && each->name; each++) {
			if (strcmp(word, by_group ? group_of(each) : each->name) == 0)
				return each;
		}
	}
	return NULL;
}

/* Ends `text` at its first `separator`, and returns what followed. */
static const char *cut_at(char *text, char separator)
{
	char *found = strchr(text, separator);

	if (!found)
		return "";
	*found = '\0';
	return found + 1;
}

bool service_group_allowed(const char *group)
{
	return !allowed_groups || text_list_has(allowed_groups, group);
}

void service_set_logs_test(bool (*reads_logs)(const char *command))
{
	is_logs_command = reads_logs;
}

static bool is_in(const struct service_request *request, const char *groups)
{
	return text_list_has(groups, group_of(request->service));
}

static void audit(const struct service_request *request, const char *name, const char *reason)
{
	const struct requester *requester = request->requester;
	const char *original = request->original_command;
	struct audit_event event;

	if (!requester->host && children_kept_fd < 0)
		return;
	audit_begin(&event, name);
	audit_add_text(&event, "service", request->service->name);
	if (reason)
		audit_add_text(&event, "reason", reason);
	if (original || *request->argument)
		audit_add_text(&event, "request", original ? original : request->argument);
	if (requester->host)
		requester->audit(requester->host, &event);
	else
		audit_send(&event);
}

void service_audit(const struct service_request *request)
{
	if (CONFIG_ADBD_AUTH)
		audit(request, is_in(request, "shell logs") ? "start" : group_of(request->service),
		      NULL);
}

static void answer(struct service_request *request, struct message message)
{
	message.id = request->id;
	message.arg |= request->answer_bits;
	channel_send(request->requester->link, &message);
	for (size_t i = 0; i < message.fd_count; i++)
		close_fd(&message.fds[i]);
	list_remove(&request->node);
	free(request);
}

void service_accept(struct service_request *request, int fd)
{
	answer(request, (struct message){ .type = STREAM_ACCEPT, .fds = { fd }, .fd_count = 1 });
}

static void accept_pair(struct service_request *request, int to_host, int from_host)
{
	answer(request, (struct message){ .type = STREAM_ACCEPT,
					  .arg = ANSWER_HAS_PAIR,
					  .fds = { to_host, from_host },
					  .fd_count = 2 });
}

void service_reply(struct service_request *request, const void *data, size_t length)
{
	answer(request, (struct message){ .type = STREAM_REPLY, .data = data, .length = length });
}

void service_accept_blank(struct service_request *request, uint64_t to_send, uint64_t to_discard)
{
	const struct blank_stream blank = { to_send, to_discard };

	answer(request,
	       (struct message){ .type = STREAM_BLANK, .data = &blank, .length = sizeof(blank) });
}

void service_refuse(struct service_request *request)
{
	answer(request, (struct message){ .type = STREAM_REFUSE });
}

void service_decline(struct service_request *request, const char *reason)
{
	static struct log_limit limit;

	log_limited(&limit, "%s: %s", request->service->name, reason);
	if (CONFIG_ADBD_AUTH)
		audit(request, "deny", reason);
	if (request->service->decline)
		request->service->decline(request, reason);
	else
		service_refuse(request);
}

void service_defer(struct service_request *request, void (*abandoned)(void *data), void *data)
{
	request->abandoned = abandoned;
	request->abandoned_data = data;
	list_remove(&request->node);
	list_append(&request->requester->waiting, &request->node);
}

void service_then_reconnect(struct service_request *request)
{
	request->answer_bits |= ANSWER_THEN_RECONNECT;
}

void service_abandon_all(struct requester *requester)
{
	struct list *node;

	while ((node = list_pop(&requester->waiting))) {
		struct service_request *request = container_of(node, struct service_request, node);

		request->abandoned(request->abandoned_data);
		service_refuse(request);
	}
}

/* Children that have only just started are yet to show in the kernel's figures. */
static bool has_room_for_child(void)
{
	size_t starting;

	if (children_count_logins(0) < GUARANTEED_CHILDREN)
		return true;
	starting = children_count_logins(clock_ms() - CHILD_START_MS);
	return !limits_memory_is_short((starting + 1) * CHILD_MEMORY);
}

static void pass_to_monitor(struct service_request *request, const struct message *message)
{
	struct channel *monitor = request->requester->monitor;

	if (message->length > MONITOR_REQUEST_LIMIT) {
		service_decline(request, "the request is longer than 4096 bytes");
	} else if (channel_is_congested(monitor)) {
		service_decline(request, "too many requests are waiting");
	} else {
		channel_send(monitor, message);
		free(request);
	}
}

static bool allows(const struct service_request *request, const char *group)
{
	return rights_allow_group(request->requester->rights, allowed_groups, group);
}

/* "logs" must be listed by name: "shell" implies it, but should not allow pulling a report. */
static bool has_logs_role(const struct service_request *request)
{
	return is_logs_command && allows(request, "logs") &&
	       rights_name_group(request->requester->rights, allowed_groups, "logs");
}

/* Turns a request into one for the part of its group that the host may use, if there is one. */
static bool narrow(struct service_request *request)
{
	if (is_in(request, "shell") && has_logs_role(request) &&
	    is_logs_command(request->argument)) {
		request->service = find_service("logs", false);
		return true;
	}
	if (!is_in(request, "sync") || allows(request, "sync"))
		return false;
	request->file_access = allows(request, "pull") ? FILES_READ_ONLY : FILES_LAST_REPORT;
	return request->file_access == FILES_READ_ONLY || has_logs_role(request);
}

static bool names_java(const char *value, const void *wanted UNUSED)
{
	return strcmp(value, "jdwp:*") == 0;
}

/* Returns NULL, or why the host may not have it. */
static const char *apply_rights(struct service_request *request)
{
	const struct rights *rights = request->requester->rights;
	const char *forced = rights_value(rights, "command");

	if (narrow(request))
		return NULL;
	if (!allows(request, group_of(request->service))) {
		if (is_in(request, "shell") && has_logs_role(request))
			return "only logcat, bugreport and getprop are allowed, to read";
		return service_group_allowed(group_of(request->service))
			       ? "not allowed for this key"
			       : NOT_IN_SETTING;
	}
	/* These act for the daemon's login user, or change who that is. */
	if (request->requester->user && is_in(request, "root jdwp bootloader"))
		return "not allowed for a key that has a user option";
	if (is_in(request, "jdwp") && !rights_permit(rights, "permitopen", names_java, NULL))
		return "not allowed by this key's permitopen option";
	if (forced && is_in(request, "shell")) {
		request->original_command = request->argument;
		request->argument = forced;
	}
	return NULL;
}

static const char *check_rights(struct service_request *request)
{
	/* `adb root` or `unroot` may be the way back to a user whom PAM accepts. */
	if (request->requester->login_refused && !is_in(request, "root"))
		return request->requester->login_problem;
	if (CONFIG_ADBD_AUTH)
		return apply_rights(request);
	return service_group_allowed(group_of(request->service)) ? NULL : NOT_IN_SETTING;
}

/* The audit comes first, so that nothing which the request starts can keep it out of the log. */
static void open_service(struct service_request *request)
{
	if (CONFIG_ADBD_AUTH && !is_in(request, "forward reverse"))
		service_audit(request);
	request->service->open(request);
}

/* The monitor repeats these checks, since a session runs as the login user. */
static void route(struct service_request *request, const struct message *message)
{
	const char *refusal = check_rights(request);
	const struct requester *requester = request->requester;
	const struct service *service = request->service;

	if (refusal)
		service_decline(request, refusal);
	else if (service->in_monitor && requester->monitor)
		pass_to_monitor(request, message);
	else if (!service->in_monitor && !requester->monitor)
		service_refuse(request);
	else if (requester->login_problem && service->child)
		service_decline(request, requester->login_problem);
	else if (service->child && !has_room_for_child())
		service_decline(request, "the device is short of memory");
	else
		open_service(request);
}

void service_dispatch(struct requester *requester, const struct message *message)
{
	static struct log_limit limit;
	struct service_request *request = calloc(1, sizeof(*request) + message->length + 1);

	if (!request) {
		log_limited(&limit, "refusing a stream: out of memory");
		channel_send(requester->link,
			     &(struct message){ .type = STREAM_REFUSE, .id = message->id });
		return;
	}
	memcpy(request->text, message->data, message->length);
	request->requester = requester;
	request->id = message->id;
	request->argument = cut_at(request->text, ':');
	request->options = cut_at(request->text, ',');
	request->service = find_service(request->text, false);
	if (request->service) {
		route(request, message);
	} else {
		log_limited(&limit, "no such service: %.64s", request->text);
		service_refuse(request);
	}
}

static int export_rights(const struct service_request *request)
{
	const struct rights *rights = request->requester->rights;
	const char *original = request->original_command;

	if (rights && rights->has_grant && setenv("ADBD_GRANT_ID", rights->grant_id, 1) < 0)
		return -errno;
	return original && *original && setenv("ADBD_ORIGINAL_COMMAND", original, 1) < 0 ? -errno
											 : 0;
}

static int run_service(const void *data)
{
	const struct service_request *request = data;

	if (CONFIG_ADBD_AUTH && export_rights(request) < 0)
		return -ENOMEM;
	return request->service->child(request);
}

static void decline_for_error(struct service_request *request, int error)
{
	char reason[128];

	snprintf(reason, sizeof(reason), "cannot start: %s", strerror(-error));
	service_decline(request, reason);
}

static void decline_for_login(const void *data, int error)
{
	const struct service_request *request = data;
	char reason[128];

	snprintf(reason, sizeof(reason), "cannot log the user in: %s", strerror(-error));
	if (request->service->decline_in_child)
		request->service->decline_in_child(request, reason);
}

/*
 * One channel each way, so that the daemon can hang up on one while the other still drains. Every
 * call on a pipe but poll() takes its lock, which a splice holds while it waits for its other end.
 * So a child gives these pipes to no program, and splices them only to pipes that no program has.
 */
static int open_channel(int ends[2], bool bulk)
{
	int result = bulk ? pipe2(ends, O_CLOEXEC)
			  : socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends);

	return result < 0 ? -errno : 0;
}

void service_fork(struct service_request *request)
{
	int to_child[2] = { -1, -1 }, from_child[2] = { -1, -1 };
	int error = open_channel(to_child, request->service->bulk);

	if (!error)
		error = open_channel(from_child, request->service->bulk);
	if (!error)
		error = child_start(NULL, &(struct child_spec){ .name = request->service->name,
								.identity = CHILD_AS_LOGIN,
								.input = to_child[READ_END],
								.output = from_child[WRITE_END],
								.main = run_service,
								.no_identity = decline_for_login,
								.data = request });
	close_fd(&to_child[READ_END]);
	close_fd(&from_child[WRITE_END]);
	if (!error) {
		accept_pair(request, from_child[READ_END], to_child[WRITE_END]);
		return;
	}
	close_fd(&to_child[WRITE_END]);
	close_fd(&from_child[READ_END]);
	decline_for_error(request, error);
}

static void on_connected(struct opener *opener, int result)
{
	struct connecting *connecting = container_of(opener, struct connecting, opener);
	static struct log_limit limit;

	if (result >= 0) {
		service_accept(connecting->request, result);
	} else {
		log_limited(&limit, "%s: cannot connect: %s", connecting->name, strerror(-result));
		service_refuse(connecting->request);
	}
	free(connecting);
}

static void on_abandoned(void *data)
{
	struct connecting *connecting = data;

	opener_cancel(&connecting->opener);
	free(connecting);
}

void service_connect(struct service_request *request)
{
	struct connecting *connecting = malloc(sizeof(*connecting));
	const char *name = request->service->name;
	int error = -ENOMEM;

	if (connecting) {
		*connecting = (struct connecting){ .request = request, .name = name };
		error = opener_start(&connecting->opener, name, run_service, request, on_connected);
	}
	if (error) {
		free(connecting);
		decline_for_error(request, error);
		return;
	}
	service_defer(request, on_abandoned, connecting);
}

const char *service_check_groups(const char *list)
{
	static char problem[96];
	char word[32];
	size_t length;

	for (; *(list += strspn(list, ", \t")); list += length) {
		length = strcspn(list, ", \t");
		text_copy(word, min_size(sizeof(word), length + 1), list);
		if (!find_service(word, true) && !(CONFIG_ADBD_AUTH && strcmp(word, "pull") == 0 &&
						   find_service("sync", true))) {
			snprintf(problem, sizeof(problem), "this build has no service group \"%s\"",
				 word);
			return problem;
		}
	}
	return NULL;
}

static const struct setting settings[] = {
	{ .name = "services",
	  TEXT_IN(allowed_groups),
	  .check = service_check_groups,
	  .placeholder = "LIST",
	  .default_text = "all",
	  HELP(SERVICES, "Allow only these services, such as shell,sync.",
	       .details = "The others are forward, reverse, reboot, root, tcpip, remount, "
			  "reconnect, speed-test, framebuffer, jdwp, fs-bridge, bootloader, and "
			  "the read-only logs and pull.",
	       .example = "shell,sync") },
	{ 0 },
};

const struct module dispatch_module = { .settings = settings };
