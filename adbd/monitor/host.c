/* A host's life in the monitor, and which of its link's messages count in which state. */
#include "adbd/monitor/host.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/identity/banner.h"
#include "adbd/monitor/audit_log.h"
#include "adbd/monitor/wall_clock.h"
#include "adbd/process/child.h"
#include "adbd/process/login.h"
#include "adbd/protocol/packet.h"
#include "adbd/session/session.h"
#include "adbd/settings/module.h"
#include "adbd/settings/report.h"

#define SURVEY_MS 3000
#define NO_ROOM "max-connections hosts are connected already"
/* A TLS link and the worker that checks it, and as much again for those just starting. */
#define STRANGERS_MEMORY (6 * MIB)

/* The monitor's end of the channel to a session. */
struct session {
	struct list node;
	struct channel channel;
	struct host *host;
};

struct rule {
	enum message_type type;
	unsigned int states;
	/* Returns false for a message that makes no sense. */
	bool (*handle)(struct host *host, const struct message *message);
};

struct list hosts = LIST_INIT(hosts);

static void finish_surveys(struct timer *timer);

static struct list surveys = LIST_INIT(surveys);
static struct timer survey_deadline = { .expired = finish_surveys };

static struct host *host_at(struct list *node)
{
	return container_of(node, struct host, node);
}

void host_tell_link(struct host *host, const struct message *message)
{
	if (host->link)
		channel_send(link_process_channel(host->link), message);
}

static void on_notify_closed(struct task *task)
{
	struct host *host = container_of(task, struct host, notify_closed);

	host->ops->closed(host);
}

static void give_up(struct host *host)
{
	host->state = HOST_CLOSED;
	task_post(&host->notify_closed);
}

void host_close(struct host *host, const char *format, ...)
{
	static struct log_limit strangers;
	char reason[CONFIG_ADBD_AUTH ? 640 : 256];
	va_list arguments;

	if (host->state == HOST_CLOSED)
		return;
	va_start(arguments, format);
	vsnprintf(reason, sizeof(reason), format, arguments);
	va_end(arguments);
	if (CONFIG_ADBD_AUTH)
		audit_trail_note(host->trail, "drop", reason);
	if (host->state == HOST_ONLINE)
		log_info("%s: closing: %s", host->name, reason);
	else
		log_limited(&strangers, "%s: closing: %s", host->name, reason);
	give_up(host);
}

static bool is_cable(const struct host *host)
{
	return !CONFIG_ADBD_SOCKETS || host->reach == REACH_CABLE;
}

/* Cables are left out, so that a board can be reached whatever happens on its network. */
static size_t count_hosts(unsigned int states, const char *origin)
{
	size_t count = 0;

	list_for_each(node, &hosts) {
		const struct host *host = host_at(node);

		count += (host->state & states) && !is_cable(host) &&
			 (!origin || strcmp(host->origin, origin) == 0);
	}
	return count;
}

/* The oldest stranger from the machine that has the most, so that a flood displaces itself. */
static struct host *most_dispensable_stranger(bool with_link)
{
	struct host *choice = NULL;
	size_t most = 0;

	list_for_each(node, &hosts) {
		struct host *host = host_at(node);
		size_t siblings;

		if (host->state == HOST_CLOSED || !timer_running(&host->auth_deadline) ||
		    (with_link && !host->link))
			continue;
		siblings = count_hosts(HOST_STRANGER, host->origin);
		if (siblings > most) {
			most = siblings;
			choice = host;
		}
	}
	return choice;
}

static void make_way(void)
{
	if (count_hosts(HOST_STRANGER, NULL) > limits.max_unauthenticated)
		host_close(most_dispensable_stranger(false),
			   "more than max-unauthenticated connections are waiting");
}

/* While memory is short, one stranger's link takes the place of another's. */
static void make_room_for_link(void)
{
	struct host *other = most_dispensable_stranger(true);

	if (other && limits_memory_is_short(STRANGERS_MEMORY))
		host_close(other, "the board has no memory for more unauthenticated connections");
}

static bool has_room_for(const struct host *host)
{
	return is_cable(host) || count_hosts(HOST_ONLINE, NULL) < limits.max_connections;
}

static void start_session(struct host *host);

static void free_session(struct session *session)
{
	list_remove(&session->node);
	channel_close(&session->channel);
	free(session);
}

/* Its link hears of that too, and ends the connection unless the session had been replaced. */
static void on_session_ended(struct channel *channel, const char *problem UNUSED)
{
	free_session(container_of(channel, struct session, channel));
}

/* The children that the monitor starts for a host are its key's user's, too. NULL ends that. */
static void act_for(const struct host *host)
{
	if (CONFIG_ADBD_AUTH)
		login_set_key_user(host ? host->requester.user : NULL);
}

static void serve_request(struct host *host, const struct message *message)
{
	if (CONFIG_ADBD_AUTH && audit_is_flooded()) {
		host_tell_link(host, &(struct message){ .type = STREAM_REFUSE, .id = message->id });
		return;
	}
	act_for(host);
	service_dispatch(&host->requester, message);
	act_for(NULL);
}

static void on_session_message(struct channel *channel, struct message *message)
{
	struct host *host = container_of(channel, struct session, channel)->host;

	if (message->type == LOG_LINE)
		log_relayed(NULL, NULL, message->data);
	else if (host->state != HOST_ONLINE)
		return;
	else if (message->type == STREAM_REQUEST)
		serve_request(host, message);
	else if (message->type == SESSION_RENEW)
		start_session(host);
	else
		host_close(host, "its session sent a message out of turn");
}

static int fork_session(struct host *host, int *link_end)
{
	int result;

	if (CONFIG_ADBD_AUTH)
		children_kept_fd = audit_trail_fd(host->trail);
	result = session_fork(&host->requester, link_end);
	if (CONFIG_ADBD_AUTH)
		children_kept_fd = -1;
	return result;
}

/* Starts a session, and hands it to the link. */
static void start_session(struct host *host)
{
	static const struct channel_ops ops = { .received = on_session_message,
						.ended = on_session_ended,
						.max_length = MONITOR_REQUEST_LIMIT };
	struct session *session = calloc(1, sizeof(*session));
	char banner[ADB_MIN_PAYLOAD];
	struct message admit = { .type = MONITOR_ADMIT,
				 .id = host->attempt,
				 .data = banner,
				 .length = banner_format(banner, sizeof(banner)),
				 .fds = { -1 },
				 .fd_count = 1 };
	int fd = session ? fork_session(host, &admit.fds[0]) : -ENOMEM;
	int error = fd < 0 ? fd : channel_open(&session->channel, fd, &ops);

	if (error) {
		free(session);
		host_close(host, "cannot start a session: %s", strerror(-error));
	} else {
		session->host = host;
		list_append(&host->sessions, &session->node);
		host_tell_link(host, &admit);
	}
	close_fd(&admit.fds[0]);
}

void hosts_renew_sessions(void)
{
	list_for_each(node, &hosts) {
		if (host_at(node)->state == HOST_ONLINE)
			start_session(host_at(node));
	}
}

/*
 * Sent through the session, so that a forward's OKAY reaches the host before a reverse connection
 * that it caused.
 */
void host_offer(struct host *host, const char *destination, int fd)
{
	struct session *session = container_of(host->sessions.prev, struct session, node);

	if (host->state == HOST_ONLINE && !list_empty(&host->sessions) &&
	    !channel_is_congested(&session->channel))
		channel_send(&session->channel, &(struct message){ .type = STREAM_OFFER,
								   .data = destination,
								   .length = strlen(destination),
								   .fds = { fd },
								   .fd_count = 1 });
}

void host_challenge(struct host *host, enum message_type type, const void *data, size_t length)
{
	host_tell_link(host,
		       &(struct message){
			       .type = type, .id = host->attempt, .data = data, .length = length });
}

static void audit_for_host(struct host *host, const struct audit_event *event)
{
	audit_trail_add(host->trail, event);
}

/* A host that cannot be audited stays out. */
static bool start_audit(struct host *host)
{
	int error = audit_trail_open(&host->trail, host->name, host->rights);

	if (error)
		host_close(host, "cannot start its audit trail: %s", strerror(-error));
	audit_trail_note(host->trail, "admit", NULL);
	host->requester.audit = audit_for_host;
	return !error;
}

bool host_admit(struct host *host, const char *who)
{
	if (host->ops->proved)
		host->ops->proved(host);
	if (host->state != HOST_CHALLENGED)
		return false;
	if (!has_room_for(host)) {
		if (CONFIG_ADBD_AUTH)
			audit_refusal(host->name, host->rights, NO_ROOM);
		host_close(host, NO_ROOM);
		return false;
	}
	if (CONFIG_ADBD_AUTH && !start_audit(host))
		return false;
	host->who = strdup(who);
	if (!host->who) {
		host_close(host, "out of memory");
		return false;
	}
	host->state = HOST_ONLINE;
	timer_stop(&host->auth_deadline);
	log_info("%s: connected: %s", host->name, who);
	link_process_trust(host->link);
	start_session(host);
	if (host->ops->admitted)
		host->ops->admitted(host);
	return host->state == HOST_ONLINE;
}

#if CONFIG_ADBD_AUTH
bool host_admit_with_rights(struct host *host, const struct rights *rights)
{
	struct requester *requester = &host->requester;
	char name[KEY_NAME_SIZE];

	if (host->state != HOST_CHALLENGED)
		return false;
	requester->rights = host->rights = malloc(sizeof(*rights));
	if (!host->rights) {
		host_close(host, "out of memory");
		return false;
	}
	*host->rights = *rights;
	requester->key_fingerprint = host->rights->key.sha256;
	requester->key_comment = host->rights->key.comment;
	requester->user = rights_value(host->rights, "user");
	return host_admit(host, key_format_name(&rights->key, name));
}
#endif

static void forget_key(struct host *host)
{
	struct requester *requester = &host->requester;

	audit_trail_note(host->trail, "leave", NULL);
	audit_trail_close(host->trail);
	host->trail = NULL;
	free(host->rights);
	requester->rights = host->rights = NULL;
	requester->key_fingerprint = requester->key_comment = requester->user = NULL;
}

static void finish_surveys(struct timer *timer UNUSED)
{
	struct list *node;

	while ((node = list_pop(&surveys))) {
		struct hosts_survey *survey = container_of(node, struct hosts_survey, node);

		survey->done(survey);
	}
}

static void finish_surveys_if_answered(void)
{
	list_for_each(node, &hosts) {
		if (host_at(node)->streams_awaited)
			return;
	}
	if (!list_empty(&surveys))
		timer_start(&survey_deadline, 0);
}

void hosts_survey(struct hosts_survey *survey)
{
	list_append(&surveys, &survey->node);
	if (!timer_running(&survey_deadline))
		timer_start(&survey_deadline, SURVEY_MS);
	list_for_each(node, &hosts) {
		struct host *host = host_at(node);

		if (host->state != HOST_ONLINE || host->streams_awaited)
			continue;
		buffer_free(&host->streams);
		host->streams_awaited = true;
		host_tell_link(host, &(struct message){ .type = MONITOR_LIST_STREAMS });
	}
	finish_surveys_if_answered();
}

void hosts_survey_cancel(struct hosts_survey *survey)
{
	list_remove(&survey->node);
}

static bool on_streams(struct host *host, const struct message *message)
{
	size_t total = host->streams.length + message->length;

	if (!CONFIG_ADBD_CONTROL || !host->streams_awaited ||
	    message->length % sizeof(struct stream_entry) ||
	    total > limits.max_streams * sizeof(struct stream_entry))
		return false;
	buffer_append(&host->streams, message->data, message->length);
	host->streams_awaited = !message->arg;
	finish_surveys_if_answered();
	return true;
}

static void on_auth_deadline(struct timer *timer)
{
	host_close(container_of(timer, struct host, auth_deadline),
		   "not authenticated within auth-timeout");
}

/* A repeated CNXN buys no more time. A cable has no deadline, as nobody else is waiting for it. */
static void await_authentication(struct host *host)
{
	if (is_cable(host) || timer_running(&host->auth_deadline))
		return;
	host->auth_deadline.expired = on_auth_deadline;
	timer_start(&host->auth_deadline, (uint64_t)limits.auth_timeout * 1000);
	make_way();
}

static void leave_gate(struct host *host)
{
	if (host->who) {
		log_info("%s: disconnected", host->name);
		act_for(host);
		service_abandon_all(&host->requester);
		modules_host_left(host);
		act_for(NULL);
	}
	if (CONFIG_ADBD_AUTH)
		forget_key(host);
	while (!list_empty(&host->sessions))
		free_session(container_of(list_pop(&host->sessions), struct session, node));
	if (host->in_gate && host->gate->end)
		host->gate->end(host);
	free(host->who);
	host->who = NULL;
	host->in_gate = false;
	host->gate_data = NULL;
}

static bool on_hello(struct host *host, const struct message *message)
{
	if (message->arg < ADB_MIN_PAYLOAD || message->arg > ADB_MAX_PAYLOAD)
		return false;
	host->state = HOST_CHALLENGED;
	host->attempt = message->id;
	host->requester.max_payload = message->arg;
	await_authentication(host);
	host->in_gate = true;
	host->gate->begin(host);
	return true;
}

static bool on_proof(struct host *host, const struct message *message)
{
	return CONFIG_ADBD_AUTH && host->gate->receive && host->gate->receive(host, message);
}

/* A link that stays must authenticate again in time, or it could wait for ever as a stranger. */
static bool on_bye(struct host *host, const struct message *message)
{
	host->state = HOST_NEW;
	leave_gate(host);
	if (message->type == LINK_BYE)
		await_authentication(host);
	return true;
}

static bool on_ended(struct host *host, const struct message *message)
{
	on_bye(host, message);
	host->link_may_linger = true;
	give_up(host);
	return true;
}

static bool on_ready(struct host *host, const struct message *message UNUSED)
{
	host->state = HOST_NEW;
	return true;
}

static bool on_cable(struct host *host, const struct message *message)
{
	return host->ops->received && host->ops->received(host, message);
}

#define HOST_RUNNING (HOST_NEW | HOST_CHALLENGED | HOST_ONLINE)

/* All that a link can ask of the monitor, besides what link_process.c takes. */
static const struct rule rules[] = {
	{ LINK_READY, HOST_STARTING, on_ready },
	{ LINK_HELLO, HOST_NEW, on_hello },
	{ LINK_AUTH, HOST_CHALLENGED, on_proof },
	{ LINK_TLS_PROOF, HOST_CHALLENGED, on_proof },
	{ LINK_BYE, HOST_CHALLENGED | HOST_ONLINE, on_bye },
	{ LINK_ENDED, HOST_RUNNING, on_ended },
	{ LINK_STREAMS, HOST_RUNNING, on_streams },
	{ LINK_CABLE, HOST_RUNNING | HOST_CLOSED, on_cable },
};

static void on_link_message(void *owner, const struct message *message)
{
	struct host *host = owner;

	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		if (rules[i].type == message->type && (rules[i].states & host->state) &&
		    rules[i].handle(host, message))
			return;
	}
	host_close(host, "its link sent a message out of turn (%u)", message->type);
}

static void on_link_lost(void *owner, const char *problem)
{
	host_close(owner, "its link has failed%s%s", problem ? ": " : "", problem ? problem : "");
	give_up(owner);
}

void host_start(struct host *host)
{
	host->state = HOST_STARTING;
	host->notify_closed.run = on_notify_closed;
	host->requester = (struct requester){ .name = host->name, .host = host };
	list_init(&host->requester.waiting);
	list_init(&host->sessions);
	list_append(&hosts, &host->node);
	await_authentication(host);
}

int host_start_link(struct host *host, enum link_kind kind, int fd)
{
	static const struct link_process_ops ops = { on_link_message, on_link_lost };

	if (!is_cable(host))
		make_room_for_link();
	host->link = link_process_start(kind, fd, host->name, &ops, host);
	if (!host->link)
		return -errno;
	host->requester.link = link_process_channel(host->link);
	return 0;
}

bool host_link_is_running(const struct host *host)
{
	return host->link && channel_is_open(host->requester.link) && !host->link_may_linger;
}

bool host_hear_link(struct host *host, uint64_t deadline_ms)
{
	struct watch *watch = &host->requester.link->watch;

	if (!host_link_is_running(host) || !await_input(watch->fd, deadline_ms))
		return false;
	watch->ready(watch, EPOLLIN);
	return true;
}

static void on_dismissed(struct task *task)
{
	leave_gate(container_of(task, struct host, dismissal));
}

/* The gate may be the caller, so it is left from the loop. */
void host_dismiss(struct host *host)
{
	host->state = HOST_CLOSED;
	host->dismissal.run = on_dismissed;
	task_post(&host->dismissal);
}

void host_stop(struct host *host)
{
	host->state = HOST_CLOSED;
	leave_gate(host);
	link_process_end(host->link, host->link_may_linger);
	host->link = NULL;
	task_cancel(&host->notify_closed);
	task_cancel(&host->dismissal);
	timer_stop(&host->auth_deadline);
	list_remove(&host->node);
	buffer_free(&host->streams);
	if (CONFIG_ADBD_CONTROL)
		finish_surveys_if_answered();
}

void hosts_set_tracing(bool on)
{
	link_processes_trace = on;
	list_for_each(node, &hosts)
		host_tell_link(host_at(node),
			       &(struct message){ .type = MONITOR_TRACE, .arg = on });
}

static void report_streams(const struct buffer *streams, struct report *report)
{
	struct stream_entry entry;

	report->begin_list(report, "streams");
	for (size_t at = 0; at < streams->length; at += sizeof(entry)) {
		memcpy(&entry, streams->data + at, sizeof(entry));
		entry.label[sizeof(entry.label) - 1] = '\0';
		report->begin_item(report);
		report->number(report, "id", entry.id);
		report->text(report, "service", entry.label);
		report->end_item(report);
	}
	report->end_list(report);
}

void hosts_report(struct report *report)
{
	report->begin_list(report, "hosts");
	list_for_each(node, &hosts) {
		const struct host *host = host_at(node);

		if (!(host->state & (HOST_CHALLENGED | HOST_ONLINE)))
			continue;
		report->begin_item(report);
		report->text(report, "transport", host->name);
		report->text(report, "state", host->who ? "online" : "unauthorized");
		if (host->who)
			report->text(report, "key", host->who);
		if (CONFIG_ADBD_AUTH && host->rights) {
			rights_report(host->rights, report);
			wall_clock_report_expiry(host->rights->expiry, report);
		}
		if (host->who)
			report_streams(&host->streams, report);
		report->end_item(report);
	}
	report->end_list(report);
}
