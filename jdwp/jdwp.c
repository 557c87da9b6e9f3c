/* The jdwp, jdwp:PID, track-jdwp and track-app services. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/text.h"
#include "adbd/process/login.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "jdwp/control.h"
#include "jdwp/registry.h"

/*
 * A stream on which a host gets the list, at once and after each change. It is a seqpacket socket,
 * so that each list is a WRTE of its own. A slow host fills that socket, misses the lists in
 * between, and gets the newest when it reads again.
 */
struct tracker {
	struct list node;
	struct watch watch;
	enum jdwp_list_format format;
	uid_t viewer;
	/* A longer message has to be split. */
	size_t max_payload;
	/* The last message, and how much of it the socket has taken. */
	struct buffer message;
	size_t sent;
};

static struct list trackers = LIST_INIT(trackers);

static void tracker_free(struct tracker *tracker)
{
	list_remove(&tracker->node);
	watch_close(&tracker->watch);
	buffer_free(&tracker->message);
	free(tracker);
}

static int send_rest(struct tracker *tracker)
{
	const struct buffer *message = &tracker->message;

	while (tracker->sent < message->length) {
		size_t length = min_size(message->length - tracker->sent, tracker->max_payload);

		if (send(tracker->watch.fd, message->data + tracker->sent, length,
			 MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
			return -errno;
		tracker->sent += length;
	}
	return 0;
}

static bool same_bytes(const struct buffer *a, const struct buffer *b)
{
	return a->length == b->length && memcmp(a->data, b->data, a->length) == 0;
}

/* Replaces the message only if it differs, or a host could tell when others' processes change. */
static int renew_message(struct tracker *tracker)
{
	struct buffer list = { 0 }, message = { 0 };
	bool failed = jdwp_registry_list(&list, tracker->format, tracker->viewer) ||
		      buffer_printf(&message, "%04zx", list.length) ||
		      buffer_append(&message, list.data, list.length);

	buffer_free(&list);
	if (failed || same_bytes(&message, &tracker->message)) {
		buffer_free(&message);
		return failed ? -ENOMEM : 0;
	}
	buffer_free(&tracker->message);
	tracker->message = message;
	tracker->sent = 0;
	return 0;
}

static void update(struct tracker *tracker)
{
	int error = send_rest(tracker);

	if (!error)
		error = renew_message(tracker);
	if (!error)
		error = send_rest(tracker);
	if (!error || error == -EAGAIN)
		error = watch_set(&tracker->watch, error ? EPOLLIN | EPOLLOUT : EPOLLIN);
	if (error)
		tracker_free(tracker);
}

/* A host has nothing to say to a tracker, so data ends it just as a hang-up does. */
static void on_ready(struct watch *watch, uint32_t events)
{
	struct tracker *tracker = container_of(watch, struct tracker, watch);

	if (events == EPOLLOUT)
		update(tracker);
	else
		tracker_free(tracker);
}

/* Accepts the stream and returns 0, or leaves it unanswered and returns -errno. */
static int tracker_open(struct service_request *request, enum jdwp_list_format format)
{
	struct tracker *tracker = calloc(1, sizeof(*tracker));
	int ends[2];

	if (!tracker || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0) {
		int error = -errno;

		free(tracker);
		return error;
	}
	tracker->format = format;
	tracker->viewer = login_uid();
	tracker->max_payload = request->requester->max_payload;
	watch_init(&tracker->watch, ends[0], on_ready);
	list_append(&trackers, &tracker->node);
	service_accept(request, ends[1]);
	update(tracker);
	return 0;
}

static void update_all(struct task *task UNUSED)
{
	list_for_each(node, &trackers)
		update(container_of(node, struct tracker, node));
}

static struct task updating = { .run = update_all };

/* Sends a new list to each tracker for which it has changed, once the loop has time. */
static void trackers_update(void)
{
	task_post(&updating);
}

/* Another program may have held the socket's name and gone since, so each request tries again. */
static void open_registry(bool at_start)
{
	static int last_error;
	int error = jdwp_registry_open(trackers_update, at_start);

	if (error && error != last_error)
		log_warning("no Java debugging: cannot listen on " JDWP_CONTROL_SOCKET ": %s",
			    strerror(-error));
	last_error = error;
}

static int list_processes(struct service_request *request)
{
	struct buffer list = { 0 };
	int error = jdwp_registry_list(&list, JDWP_LIST_PIDS, login_uid());

	if (!error)
		service_reply(request, list.data, list.length);
	buffer_free(&list);
	return error;
}

static int attach(struct service_request *request)
{
	uint64_t pid;
	int fd = parse_number(request->argument, INT_MAX, &pid);

	if (fd == 0)
		fd = jdwp_registry_connect((pid_t)pid, login_uid());
	if (fd < 0)
		return fd;
	service_accept(request, fd);
	return 0;
}

static void open_service(struct service_request *request)
{
	const char *name = request->service->name;
	int error;

	open_registry(false);
	if (strcmp(name, "track-app") == 0)
		error = tracker_open(request, JDWP_LIST_APPS);
	else if (strcmp(name, "track-jdwp") == 0)
		error = tracker_open(request, JDWP_LIST_PIDS);
	else if (request->argument[0])
		error = attach(request);
	else
		error = list_processes(request);
	if (error)
		service_decline(request, strerror(-error));
}

static int jdwp_start(void)
{
	if (service_group_allowed("jdwp"))
		open_registry(true);
	return 0;
}

static void jdwp_stop(void)
{
	task_cancel(&updating);
	list_for_each(node, &trackers)
		tracker_free(container_of(node, struct tracker, node));
	jdwp_registry_close();
}

static const struct setting settings[] = {
	{ .name = "max-jdwp-processes",
	  NUMBER_IN(jdwp_max_per_user),
	  .min = 1,
	  .max = 4096,
	  HELP_ALL(LIMITS, "How many Java processes of one user may register for debugging.",
		   .details = "Past eight times as many in all, only root and the service user can "
			      "add more.") },
	{ 0 },
};

static const struct service services[] = {
	{ .name = "jdwp", .open = open_service, .in_monitor = true },
	{ .name = "track-jdwp", .group = "jdwp", .open = open_service, .in_monitor = true },
	{ .name = "track-app", .group = "jdwp", .open = open_service, .in_monitor = true },
	{ 0 },
};

const struct module jdwp_module = {
	.settings = settings,
	.services = services,
	.features = "track_app,app_info",
	.start = jdwp_start,
	.stop = jdwp_stop,
};
