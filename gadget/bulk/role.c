/* A link for USB: runs one cable, on the endpoints and commands that the monitor sends. */
#include <poll.h>
#include <string.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/link/monitor.h"
#include "gadget/bulk/aio.h"
#include "gadget/bulk/cable.h"

static struct aio aio;
static struct cable the_cable;
/* Readable while the control endpoint has an event. It gives no way to read one. */
static int event_sign = -1;
static bool awaiting_command;

static void send_report(struct cable_report report)
{
	monitor_send(
		&(struct message){ .type = LINK_CABLE, .id = report.kind, .arg = report.trouble });
}

/* Our poll takes a lock of ep0, which can make the monitor miss an event. So we report it. */
static bool news_pending(struct cable *cable)
{
	struct pollfd news[] = { { .fd = event_sign, .events = POLLIN },
				 { .fd = monitor_fd(), .events = POLLIN } };

	if (awaiting_command)
		return true;
	poll(news, ARRAY_SIZE(news), 0);
	awaiting_command = news[0].revents;
	if (awaiting_command)
		send_report((struct cable_report){ .kind = REPORT_EVENT_PENDING });
	else if (news[1].revents)
		task_post(&cable->pump);
	return news[0].revents || news[1].revents;
}

static void finish(void)
{
	aio_close(&aio);
	close_fd(&event_sign);
	send_report((struct cable_report){ .kind = REPORT_STOPPED });
	monitor_end_connection();
}

static void on_report(struct cable *cable UNUSED, struct cable_report report)
{
	if (report.kind == REPORT_STOPPED)
		finish();
	else if (report.kind != REPORT_ADMITTED)
		send_report(report);
}

static void start_cable(struct message *message)
{
	static const struct cable_ops ops = { news_pending, on_report, &monitor_gate };
	struct cable_setup setup;
	int error = -EMFILE;

	memcpy(&setup, message->data, sizeof(setup));
	aio.out = message_take_fd(message, 0);
	aio.in = message_take_fd(message, 1);
	event_sign = message_take_fd(message, 2);
	if (event_sign >= 0)
		error = cable_start(&the_cable, &setup, &aio.endpoints, &ops);
	if (!error)
		return;
	log_warning("cannot serve the endpoints: %s", strerror(-error));
	finish();
}

static void on_message(struct message *message)
{
	awaiting_command = false;
	if (message->length)
		start_cable(message);
	else
		cable_command(&the_cable, message->arg);
}

static void on_completions(struct watch *watch UNUSED, uint32_t events UNUSED)
{
	cable_handle_completions(&the_cable);
}

static int prepare(void)
{
	int error = aio_open(&aio, on_completions);

	if (error == -EAGAIN)
		log_warning("no asynchronous I/O: fs.aio-max-nr is used up");
	return error;
}

const struct link_role cable_role = { .prepare = prepare, .received = on_message };
