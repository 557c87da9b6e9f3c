/* The state machine of a port's control side. */
#include "gadget/bus.h"

#include <errno.h>
#include <string.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "gadget/history.h"
#include "gadget/quirks.h"

#define EVENTS_PER_READ 4
/* Qualcomm's kernels refuse to open an endpoint file until its last request has been freed. */
#define FIRST_START_RETRY_MS 10U
#define MAX_START_RETRIES 7
/* Between re-enumerations. It doubles with each one that brings no host online. */
#define SHORTEST_GAP_MS 1000
#define LONGEST_GAP_MS 64000
/* adb's native back end looks for devices once a second. A replug may also load a driver. */
#define AWAIT_AFTER_RESET_MS 1500
#define AWAIT_AFTER_REPLUG_MS 3000
/* A device that was unconfigured for longer than this was unplugged. */
#define LONGEST_RESET_MS 1000
/* For a host to configure a device that has reconnected. */
#define RETURN_MS 5000

enum input {
	NOTHING,
	/* From ep0. DISABLE, BIND and UNBIND all end a configuration. */
	ON_ENABLE,
	ON_DISABLE,
	/* From the cable. */
	ON_TROUBLE,
	ON_TROUBLE_OVER,
	ON_CABLE_STOPPED,
	ON_TIMEOUT,
	/* The outcomes of actions. */
	ON_STARTED,
	ON_HOST_MISSING,
	ON_LEFT_BUS,
	ON_SHORTAGE,
	ON_CANNOT_LEAVE,
};

#define IN(state) (1U << BUS_##state)
#define LEAVING (IN(RECONNECTING) | IN(REBINDING))
#define ANY (~0U)

/* An action returns the next input, if its outcome is known at once. */
typedef enum input action_fn(struct bus *bus);

static action_fn replace_cable, stop_cable, start_cable, lose_cable, await_host, await_gap,
	reconnect, await_return, rebind, retry_later, stay_on_bus;

/* The first row that fits counts. An input that has none changes nothing. */
static const struct transition {
	unsigned int from;
	enum input input : 8;
	enum bus_state to : 8;
	action_fn *action;
} transitions[] = {
	/* The kernel drops an unread event when a newer one comes, so any can come in any state. */
	{ ANY, ON_ENABLE, BUS_STARTING, replace_cable },
	{ IN(RECONNECTING), ON_DISABLE, BUS_RECONNECTING, stop_cable },
	{ IN(REBINDING), ON_DISABLE, BUS_REBINDING, stop_cable },
	{ ANY, ON_DISABLE, BUS_DOWN, stop_cable },

	{ IN(STARTING), ON_CABLE_STOPPED, BUS_STARTING, start_cable },
	{ IN(STARTING), ON_TIMEOUT, BUS_STARTING, start_cable },
	{ IN(STARTING), ON_STARTED, BUS_SERVING, NULL },
	{ IN(STARTING), ON_HOST_MISSING, BUS_TROUBLED, await_host },
	{ IN(STARTING) | IN(SERVING) | IN(TROUBLED), ON_TROUBLE, BUS_TROUBLED, await_gap },
	{ IN(SERVING) | IN(TROUBLED), ON_CABLE_STOPPED, BUS_TROUBLED, lose_cable },
	{ IN(TROUBLED), ON_TROUBLE_OVER, BUS_SERVING, NULL },

	{ IN(TROUBLED), ON_TIMEOUT, BUS_RECONNECTING, reconnect },
	{ IN(RECONNECTING), ON_LEFT_BUS, BUS_RETURNING, await_return },
	{ IN(RECONNECTING), ON_CANNOT_LEAVE, BUS_REBINDING, rebind },
	{ IN(RETURNING), ON_TIMEOUT, BUS_REBINDING, rebind },
	{ IN(REBINDING), ON_LEFT_BUS, BUS_DOWN, stop_cable },
	{ LEAVING, ON_SHORTAGE, BUS_TROUBLED, retry_later },
	{ IN(REBINDING), ON_CANNOT_LEAVE, BUS_STARTING, stay_on_bus },
};

static const char *const descriptions[TROUBLE_COUNT] = {
	[TROUBLE_NONE] = "the trouble has passed",
	[TROUBLE_LINK_CLOSED] = "the connection was closed",
	[TROUBLE_LOST_BYTES] = "bytes from the host were lost",
	[TROUBLE_HOLE_IN_OUTPUT] = "the controller left a hole in the output",
	[TROUBLE_CLEARED_HALT] = "the host reset the endpoints",
	[TROUBLE_OLD_OUTPUT] = "output for the previous host is in the way",
	[TROUBLE_REQUESTS_FAIL] = "the controller fails requests",
	[TROUBLE_NO_GREETING] = "the host sends data but no CNXN",
	[TROUBLE_ANSWER_NOT_TAKEN] = "the host does not take our answer",
	[TROUBLE_TOKEN_UNANSWERED] = "the host does not answer our challenge",
	[TROUBLE_HUNG_READ] = "a payload from the host does not end",
	[TROUBLE_HUNG_WRITE] = "the host stopped reading within a packet",
	[TROUBLE_NO_ENDPOINTS] = "the endpoints cannot be used",
	[TROUBLE_HOST_MISSING] = "the host has not come back after a reset",
};

static const struct transition *find_transition(enum bus_state state, enum input input)
{
	for (size_t i = 0; i < ARRAY_SIZE(transitions); i++) {
		if (transitions[i].input == input && (transitions[i].from & (1U << state)))
			return &transitions[i];
	}
	return NULL;
}

static void feed(struct bus *bus, enum input input)
{
	const struct transition *row;

	while ((row = find_transition(bus->state, input))) {
		timer_stop(&bus->timer);
		bus->state = row->to;
		input = row->action ? row->action(bus) : NOTHING;
	}
}

/* Tells the log and the history of a step in recovery. */
static void tell(const struct bus *bus, const char *step, const char *reason)
{
	static struct log_limit limit;

	log_limited(&limit, "%s: %s: %s", bus->name, step, reason);
	history_add("%s: %s: %s", bus->name, step, reason);
}

static void command(struct bus *bus, enum cable_command what)
{
	if (bus->bulk == BULK_RUNNING)
		bus->ops->command(bus, what);
}

static enum input stop_cable(struct bus *bus)
{
	command(bus, COMMAND_STOP);
	if (bus->bulk == BULK_RUNNING) {
		bus->bulk = BULK_STOPPING;
		bus->stopped_ms = clock_ms();
	}
	return NOTHING;
}

/* The start is left to the timer, as more events may be waiting. */
static enum input replace_cable(struct bus *bus)
{
	bus->failed_starts = 0;
	timer_start(&bus->timer, 0);
	return stop_cable(bus);
}

static enum input retry_start(struct bus *bus, int error)
{
	if (bus->failed_starts < MAX_START_RETRIES) {
		timer_start(&bus->timer, FIRST_START_RETRY_MS << bus->failed_starts++);
		return NOTHING;
	}
	tell(bus, "cannot open the endpoints", strerror(-error));
	bus->trouble = TROUBLE_NO_ENDPOINTS;
	return ON_TROUBLE;
}

static enum input start_cable(struct bus *bus)
{
	bool expected = bus->host == HOST_EXPECTED;
	int error;

	if (bus->bulk != BULK_NONE)
		return NOTHING;
	error = bus->ops->start_cable(bus);
	if (error)
		return retry_start(bus, error);
	bus->bulk = BULK_RUNNING;
	bus->trouble = TROUBLE_NONE;
	if (!expected)
		bus->host = HOST_NONE;
	if (bus->suspended)
		command(bus, COMMAND_SUSPEND);
	return expected && bus->awaits_host ? ON_HOST_MISSING : ON_STARTED;
}

/* The cable has stopped unasked, and only a re-enumeration makes its host start again. */
static enum input lose_cable(struct bus *bus)
{
	bus->trouble = TROUBLE_LINK_CLOSED;
	return ON_TROUBLE;
}

static enum input wait_at_least(struct bus *bus, uint64_t delay_ms)
{
	uint64_t allowed = bus->last_reenumeration_ms + bus->reenumeration_gap_ms;
	uint64_t now = clock_ms();

	timer_start(&bus->timer, allowed > now + delay_ms ? allowed - now : delay_ms);
	return NOTHING;
}

/* After a reset, adb's libusb back end drops the device, and looks only for new ones. */
static enum input await_host(struct bus *bus)
{
	bool replugged = clock_ms() - bus->stopped_ms > LONGEST_RESET_MS;

	bus->trouble = TROUBLE_HOST_MISSING;
	return wait_at_least(bus, replugged ? AWAIT_AFTER_REPLUG_MS : AWAIT_AFTER_RESET_MS);
}

static enum input await_gap(struct bus *bus)
{
	return wait_at_least(bus, 0);
}

static enum input failure_to_leave(struct bus *bus, int error)
{
	bus->error = error;
	/* EAGAIN is fork()'s word for a shortage. */
	return is_shortage(error) || error == -EAGAIN ? ON_SHORTAGE : ON_CANNOT_LEAVE;
}

static enum input leave_bus(struct bus *bus, enum reenumeration way)
{
	int error = bus->ops->reenumerate(bus, way);

	return error ? failure_to_leave(bus, error) : NOTHING;
}

static enum input reconnect(struct bus *bus)
{
	/* A controller that still fails after one reconnection needs more than another. */
	bool in_vain = bus->trouble == TROUBLE_REQUESTS_FAIL && bus->trouble == bus->last_trouble;

	tell(bus, "re-enumerating", descriptions[bus->trouble]);
	bus->host = HOST_DISMISSED;
	bus->last_trouble = bus->trouble;
	bus->last_reenumeration_ms = clock_ms();
	if (bus->reenumeration_gap_ms < LONGEST_GAP_MS)
		bus->reenumeration_gap_ms =
			max_size(2 * bus->reenumeration_gap_ms, SHORTEST_GAP_MS);
	if (in_vain || (bus->quirks & QUIRK_NO_SOFT_CONNECT))
		return ON_CANNOT_LEAVE;
	return leave_bus(bus, REENUMERATE_RECONNECT);
}

static enum input await_return(struct bus *bus)
{
	timer_start(&bus->timer, RETURN_MS);
	return stop_cable(bus);
}

static enum input rebind(struct bus *bus)
{
	if (!(bus->quirks & QUIRK_NO_SOFT_CONNECT))
		tell(bus, "binding the gadget afresh", "soft_connect has not helped");
	return leave_bus(bus, REENUMERATE_REBIND);
}

static enum input retry_later(struct bus *bus)
{
	tell(bus, "cannot re-enumerate yet", strerror(-bus->error));
	command(bus, COMMAND_RELEASE);
	bus->host = HOST_EXPECTED;
	bus->last_trouble = TROUBLE_NONE;
	if (!bus->trouble && bus->bulk == BULK_RUNNING)
		return ON_TROUBLE_OVER;
	return wait_at_least(bus, SHORTEST_GAP_MS);
}

/* We may not take the device off the bus, so we drop old output and wait for the host to retry. */
static enum input stay_on_bus(struct bus *bus)
{
	tell(bus, "cannot re-enumerate, so waiting for the host", strerror(-bus->error));
	bus->host = HOST_NONE;
	if (bus->bulk != BULK_RUNNING)
		return bus->configured ? ON_ENABLE : ON_DISABLE;
	command(bus,
		bus->quirks & QUIRK_UNSAFE_CANCEL ? COMMAND_FORGET_OUTPUT : COMMAND_CANCEL_OUTPUT);
	bus->trouble = TROUBLE_NONE;
	return ON_STARTED;
}

static void handle_event(struct bus *bus, const struct usb_functionfs_event *event)
{
	static const char *const names[] = { "bind",  "unbind",	 "enable", "disable",
					     "setup", "suspend", "resume" };

	if (event->type >= ARRAY_SIZE(names))
		return;
	if (event->type <= FUNCTIONFS_DISABLE)
		bus->ops->binding_seen(bus, event->type != FUNCTIONFS_UNBIND);
	log_debug("%s: event: %s", bus->name, names[event->type]);
	history_add("%s: %s", bus->name, names[event->type]);
	if (event->type == FUNCTIONFS_SETUP) {
		/* ADB has no control requests, and answering one would wait for the host. */
		bus->ops->stall(bus, &event->u.setup);
		return;
	}
	bus->suspended = event->type == FUNCTIONFS_SUSPEND;
	if (event->type == FUNCTIONFS_BIND || event->type == FUNCTIONFS_UNBIND)
		bus->host = HOST_DISMISSED;
	if (event->type > FUNCTIONFS_DISABLE) {
		command(bus, bus->suspended ? COMMAND_SUSPEND : COMMAND_RESUME);
		return;
	}
	bus->configured = event->type == FUNCTIONFS_ENABLE;
	feed(bus, bus->configured ? ON_ENABLE : ON_DISABLE);
}

/* The cable is paused first: it polls for unread events, and would miss one that we have read. */
void bus_handle_events(struct bus *bus)
{
	struct usb_functionfs_event events[EVENTS_PER_READ];
	int count;

	command(bus, COMMAND_HOLD);
	/* EIDRM only says, once, that a newer event has cancelled a control request. */
	while ((count = bus->ops->read_events(bus, events, ARRAY_SIZE(events))) > 0 ||
	       count == -EIDRM) {
		for (int i = 0; i < count; i++)
			handle_event(bus, &events[i]);
	}
	command(bus, COMMAND_PROCEED);
}

static void set_trouble(struct bus *bus, enum trouble trouble)
{
	/* Silence is our fault only if the toggle was kept, which one re-enumeration mends. */
	if (trouble == TROUBLE_TOKEN_UNANSWERED &&
	    (!(bus->quirks & QUIRK_KEEPS_TOGGLE) || bus->last_trouble == trouble))
		return;
	if (bus->bulk != BULK_RUNNING || (unsigned int)trouble >= TROUBLE_COUNT)
		return;
	bus->trouble = trouble;
	feed(bus, trouble ? ON_TROUBLE : ON_TROUBLE_OVER);
}

void bus_handle_report(struct bus *bus, struct cable_report report)
{
	switch (report.kind) {
	case REPORT_HEARD:
		if (bus->host == HOST_NONE)
			bus->host = HOST_EXPECTED;
		if (bus->trouble == TROUBLE_HOST_MISSING)
			set_trouble(bus, TROUBLE_NONE);
		break;
	case REPORT_ADMITTED:
		history_add("%s: a host is admitted", bus->name);
		bus->last_trouble = TROUBLE_NONE;
		bus->reenumeration_gap_ms = min_size(bus->reenumeration_gap_ms, SHORTEST_GAP_MS);
		break;
	case REPORT_TROUBLE:
		set_trouble(bus, report.trouble);
		break;
	case REPORT_EVENT_PENDING:
		bus_handle_events(bus);
		break;
	case REPORT_STOPPED:
		bus->bulk = BULK_NONE;
		feed(bus, ON_CABLE_STOPPED);
		break;
	}
}

void bus_reenumerated(struct bus *bus, int error)
{
	bus_handle_events(bus);
	feed(bus, error ? failure_to_leave(bus, error) : ON_LEFT_BUS);
}

/* The delay may be the daemon's own, so unread events are handled before the timeout is. */
static void on_timeout(struct timer *timer)
{
	struct bus *bus = container_of(timer, struct bus, timer);

	bus_handle_events(bus);
	if (!timer_running(timer))
		feed(bus, ON_TIMEOUT);
}

void bus_init(struct bus *bus, const struct bus_ops *ops)
{
	*bus = (struct bus){
		.ops = ops, .name = "usb", .awaits_host = true, .timer.expired = on_timeout
	};
}

void bus_reset(struct bus *bus)
{
	timer_stop(&bus->timer);
	bus->state = BUS_DOWN;
	bus->configured = false;
	bus->bulk = BULK_NONE;
	bus->host = HOST_NONE;
}
