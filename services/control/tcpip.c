/* `adb tcpip` opens a listener beside the other transports, and `adb usb` closes it. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/monitor/socket/listener.h"
#include "adbd/settings/module.h"
#include "services/control/reply.h"

/* Nothing restarts, but client libraries compare these texts. */
#define TCP_REPLY "restarting in TCP mode port: %u\n"
#define USB_REPLY "restarting in USB mode\n"

/* A replaced listener. The request may have come through it, so it closes after the reply. */
struct retiring {
	struct list node;
	struct listener *listener;
	/* The far end of the reply's stream. */
	struct watch reply;
	struct hosts_survey sent;
};

static bool allow_tcpip = true;
static struct listener *opened;
static struct list retirings = LIST_INIT(retirings);

static void retiring_free(struct retiring *retiring)
{
	watch_close(&retiring->reply);
	hosts_survey_cancel(&retiring->sent);
	list_remove(&retiring->node);
	free(retiring);
}

static void on_reply_sent(struct hosts_survey *survey)
{
	struct retiring *retiring = container_of(survey, struct retiring, sent);

	listener_close(retiring->listener);
	retiring_free(retiring);
}

/* The link may not have sent the reply's last packets yet. Once it answers a survey, it has. */
static void on_reply_over(struct watch *watch, uint32_t events UNUSED)
{
	struct retiring *retiring = container_of(watch, struct retiring, reply);

	watch_close(watch);
	retiring->sent.done = on_reply_sent;
	hosts_survey(&retiring->sent);
}

/* Returns the descriptor from which the stream reads `text`, or -errno. */
static int start_reply(struct retiring *retiring, const char *text)
{
	int ends[2], error;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends) < 0)
		return -errno;
	watch_init(&retiring->reply, ends[0], on_reply_over);
	error = write_all(ends[0], text, strlen(text));
	shutdown(ends[0], SHUT_WR);
	if (!error)
		error = watch_set(&retiring->reply, EPOLLHUP);
	if (!error)
		return ends[1];
	watch_close(&retiring->reply);
	close(ends[1]);
	return error;
}

/* Answers with `text`, and makes `next` the one listener that hosts have asked for. */
static void replace_listener(struct service_request *request, struct listener *next,
			     const char *text)
{
	struct retiring *retiring;
	int fd;

	if (!opened) {
		opened = next;
		control_reply(request, "%s", text);
		return;
	}
	retiring = calloc(1, sizeof(*retiring));
	fd = retiring ? start_reply(retiring, text) : -ENOMEM;
	if (fd < 0) {
		free(retiring);
		if (next)
			listener_close(next);
		service_decline(request, strerror(-fd));
		return;
	}
	listener_stop_accepting(opened);
	retiring->listener = opened;
	list_append(&retirings, &retiring->node);
	opened = next;
	service_accept(request, fd);
}

static const struct listener *find_network_listener(uint32_t port)
{
	list_for_each(node, &listeners) {
		const struct listener *each = container_of(node, struct listener, node);

		if (each->entrance.scheme == scheme_for_family(AF_INET) &&
		    listener_accepts_from_network(each) && address_port(&each->address) == port)
			return each;
	}
	return NULL;
}

static void listen_on(struct service_request *request, unsigned int port)
{
	const struct listener *present = find_network_listener(port);
	char spec[16], text[128];
	struct listener *listener;

	if (present && present == opened) {
		control_reply(request, TCP_REPLY, port);
		return;
	}
	snprintf(spec, sizeof(spec), "tcp:%u", port);
	control_log(request, spec);
	listener = present ? NULL : listener_open(spec);
	if (present || listener) {
		snprintf(text, sizeof(text), TCP_REPLY, port);
		replace_listener(request, listener, text);
	} else {
		snprintf(text, sizeof(text), "cannot listen on port %u: %s", port, strerror(errno));
		control_decline(request, text);
	}
}

static void open_tcpip(struct service_request *request)
{
	uint64_t port;

	if (!allow_tcpip)
		service_decline(request, "this device's allow-tcpip setting is off");
	else if (parse_number(request->argument, UINT16_MAX, &port) < 0 || port == 0)
		service_decline(request, "invalid port: expected 1 to 65535");
	else
		listen_on(request, (unsigned int)port);
}

static bool network_listener_configured(void)
{
	list_for_each(node, &listeners) {
		const struct listener *each = container_of(node, struct listener, node);

		if (each != opened && listener_accepts_from_network(each))
			return true;
	}
	return false;
}

static void open_usb(struct service_request *request)
{
	control_log(request, "usb");
	replace_listener(request, NULL,
			 network_listener_configured() ? USB_REPLY
				 "the listeners in this device's settings stay open\n"
						       : USB_REPLY);
}

/* The listeners themselves are closed with all the others. */
static void tcpip_stop(void)
{
	list_for_each(node, &retirings)
		retiring_free(container_of(node, struct retiring, node));
}

static const struct service services[] = {
	{ .name = "tcpip", .open = open_tcpip, .decline = control_decline, .in_monitor = true },
	{ .name = "usb",
	  .group = "tcpip",
	  .open = open_usb,
	  .decline = control_decline,
	  .in_monitor = true },
	{ 0 },
};

static const struct setting settings[] = {
	{ .name = "allow-tcpip",
	  FLAG_IN(allow_tcpip),
	  HELP_ALL(SERVICES, "Let `adb tcpip` open a network listener.") },
	{ 0 },
};

const struct module tcpip_module = {
	.settings = settings,
	.services = services,
	.stop = tcpip_stop,
};
