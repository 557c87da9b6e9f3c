/* What all kinds of port share: readying the kernel, waiting, binding, and starting the cable. */
#include "gadget/port.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/process/child.h"
#include "gadget/controller.h"
#include "gadget/extras.h"
#include "gadget/history.h"
#include "gadget/options.h"
#include "gadget/quirks.h"

/* Some controllers drop the pull-up late, and the host has to see it gone. */
#define OFF_BUS_MS 100
/* The longest wait for a job or a host while the loop does not run. */
#define DEADLINE_MS 2000
/* The kernel's own gadget for FunctionFS, which has no directory in configfs. */
#define LEGACY_GADGET "g_ffs"

enum progress port_wait(struct port *port, enum progress how, const char *format, ...)
{
	char text[2 * CONTROLLER_TEXT_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (text_hash(text) != port->logged_wait) {
		port->logged_wait = text_hash(text);
		log_info("usb: %s", text);
		history_add("%s", text);
		history_set_waiting(port->index, text);
	}
	return how;
}

enum progress port_fail(struct port *port, int error, const char *action)
{
	if (error == -EALREADY) {
		log_error("another adbd is serving USB already: stop it, or say --no-usb");
		return PROGRESS_REFUSED;
	}
	return port_wait(port, PROGRESS_RETRY, "cannot %s: %s; waiting (adbd --check may say more)",
			 action, error == -EBUSY ? "it is in use" : strerror(-error));
}

enum progress port_choose_controller(struct port *port)
{
	char choices[CONTROLLER_TEXT_SIZE], chosen[SYSFS_NAME_SIZE];
	const char *wanted = port->same_controller ? port->controller : port->wanted;
	const char *others[USB_MAX_PORTS];

	for (unsigned int i = 0; i < USB_MAX_PORTS; i++)
		others[i] = i == port->index ? NULL : port->reserved[i];
	if (controller_choose(wanted, others, USB_MAX_PORTS, chosen)) {
		text_copy(port->controller, sizeof(port->controller), chosen);
		return PROGRESS_DONE;
	}
	controller_list(choices);
	return port_wait(port, PROGRESS_WAITING, "waiting for %s%s; this board has: %s",
			 wanted ? "the controller " : "a free controller", wanted ? wanted : "",
			 choices);
}

static bool find_legacy_controller(char *name)
{
	char holder[SYSFS_NAME_SIZE];

	for (name[0] = '\0'; sysfs_next(controller_class, "", name);) {
		if (strcmp(controller_holder(name, holder), LEGACY_GADGET) == 0)
			return true;
	}
	return false;
}

bool port_learn_controller(struct port *port)
{
	char name[SYSFS_NAME_SIZE];

	if (*port->place.gadget ? !*sysfs_read(port->place.gadget, "UDC", name)
				: !find_legacy_controller(name))
		return false;
	text_copy(port->controller, sizeof(port->controller), name);
	return true;
}

static void adopt_controller(struct port *port)
{
	char text[QUIRKS_TEXT_SIZE];
	struct bus *bus = &port->bus;
	unsigned int quirks = quirks_of(port->controller);

	snprintf(bus->name, sizeof(bus->name), "usb%s%s", *port->controller ? ":" : "",
		 port->controller);
	/* Out of descriptors we cannot read the driver's name, so known quirks are kept. */
	if (!port->bound || (quirks & ~bus->quirks)) {
		bus->quirks = quirks;
		history_add("%s: quirks: %s", bus->name, quirks_describe(text, quirks));
	}
}

static void set_bound(struct port *port, bool bound)
{
	char choices[CONTROLLER_TEXT_SIZE];
	bool announce = !port->same_controller;

	if (bound) {
		port_learn_controller(port);
		adopt_controller(port);
		port->must_bind = port->same_controller = false;
		port->logged_wait = 0;
		history_set_waiting(port->index, NULL);
		timer_stop(&port->pause);
	}
	port->bound = bound;
	if (bound && announce && !port->wanted && controller_list(choices) > 1)
		log_info("%s: bound; this board has: %s", port->bus.name, choices);
	else if (announce)
		log_info("%s: %s", port->bus.name, bound ? "bound" : "unbound");
	if (port->kind->binding_changed)
		port->kind->binding_changed(port);
}

static void follow_binding(struct port *port)
{
	if (port->job_done || !port->kind || port->seen_bound == port->bound)
		return;
	set_bound(port, port->seen_bound);
	port->needs_attention();
}

struct job {
	struct port *port;
	int (*work)(struct port *port);
};

static int run_job(const void *data)
{
	const struct job *job = data;

	return -job->work(job->port);
}

static void on_job_exited(struct child *child, int status)
{
	struct port *port = container_of(child, struct port, job);
	void (*done)(struct port * port, int error) = port->job_done;
	int error = child_error(status);

	bus_handle_events(&port->bus);
	port->job_done = NULL;
	/* One that was killed, as for want of memory, is worth another try. */
	done(port, error == CHILD_KILLED ? -EAGAIN : error);
	follow_binding(port);
	port->job_ended();
}

int port_run(struct port *port, int (*work)(struct port *port),
	     void (*done)(struct port *port, int error))
{
	const struct job job = { port, work };
	const struct child_spec spec = { .name = "usb",
					 .identity = CHILD_AS_DAEMON,
					 .input = -1,
					 .output = -1,
					 .main = run_job,
					 .exits_with_errno = true,
					 .data = &job };
	int error = port->job_done ? -EAGAIN : child_start(&port->job, &spec);

	if (!error)
		port->job_done = done;
	return error;
}

void port_await_job(struct port *port)
{
	uint64_t deadline = clock_ms() + DEADLINE_MS;

	while (port->job_done && child_await(&port->job, deadline))
		continue;
}

static int soft_connect(const struct port *port, const char *action)
{
	char directory[SYSFS_PATH_SIZE];

	if (!*port->controller)
		return -ENODEV;
	return sysfs_write(sysfs_path(directory, controller_class, port->controller),
			   "soft_connect", action);
}

/* One job does both halves, so that the daemon's death cannot leave the device off the bus. */
static int reconnect(struct port *port)
{
	int error = soft_connect(port, "disconnect");

	if (error)
		return error;
	poll(NULL, 0, OFF_BUS_MS);
	return soft_connect(port, "connect");
}

static void on_reconnected(struct port *port, int error)
{
	bus_reenumerated(&port->bus, error);
}

/* If only the binding fails, the device has left the bus, and port_advance() tries again. */
static int rebind(struct port *port)
{
	int error;

	port_learn_controller(port);
	error = configfs_bind(port->place.gadget, "");
	if (error)
		return error;
	poll(NULL, 0, OFF_BUS_MS);
	configfs_bind(port->place.gadget, port->controller);
	return 0;
}

static void on_rebound(struct port *port, int error)
{
	if (!port->seen_bound && (!error || error == -EAGAIN)) {
		port->bound = false;
		port->must_bind = port->same_controller = true;
	}
	bus_reenumerated(&port->bus, error);
}

/* g_ffs binds itself when the function is opened. Reconnecting only gets the requests back. */
static void on_ready_to_reopen(struct port *port, int error UNUSED)
{
	port->must_reopen = true;
	bus_reenumerated(&port->bus, 0);
}

static struct port *port_of(struct bus *bus)
{
	return container_of(bus, struct port, bus);
}

static int reenumerate(struct bus *bus, enum reenumeration way)
{
	struct port *port = port_of(bus);

	/* Someone else has unbound it meanwhile, and we must not bind it again. */
	if (!port->seen_bound)
		return -ENODEV;
	/* We may have been out of descriptors when it was bound. */
	if (!*port->controller && !port->job_done)
		port_learn_controller(port);
	if (way == REENUMERATE_RECONNECT)
		return port_run(port, reconnect, on_reconnected);
	if (*port->place.gadget)
		return port_run(port, rebind, on_rebound);
	return *port->controller ? port_run(port, reconnect, on_ready_to_reopen) : -ENOENT;
}

static int read_events(struct bus *bus, struct usb_functionfs_event *events, size_t room)
{
	return functionfs_read_events(&port_of(bus)->function, events, room);
}

static void stall(struct bus *bus, const struct usb_ctrlrequest *setup)
{
	functionfs_stall(&port_of(bus)->function, setup);
}

static void binding_seen(struct bus *bus, bool bound)
{
	port_of(bus)->seen_bound = bound;
	follow_binding(port_of(bus));
}

static void on_events(struct watch *watch, uint32_t events UNUSED)
{
	bus_handle_events(&container_of(watch, struct port, function.control)->bus);
}

static void pass_command(struct bus *bus, enum cable_command command)
{
	cable_link_command(&port_of(bus)->cable, command);
}

static int start_cable(struct bus *bus)
{
	struct port *port = port_of(bus);

	/* A quick host configures the gadget before the job that bound it has ended. */
	adopt_controller(port);
	return cable_link_start(&port->cable, &port->function, port->controller);
}

static void on_pause_over(struct timer *timer)
{
	container_of(timer, struct port, pause)->needs_attention();
}

void port_init(struct port *port)
{
	static const struct bus_ops ops = { read_events, stall,	       binding_seen,
					    start_cable, pass_command, reenumerate };

	bus_init(&port->bus, &ops);
	port->cable.bus = &port->bus;
	port->bus.awaits_host = usb_options.await_host;
	port->function.control.fd = -1;
	port->job.exited = on_job_exited;
	port->pause.expired = on_pause_over;
}

int port_open_function(struct port *port, int directory)
{
	int error = functionfs_open(&port->function, directory, configfs_is_ours(&port->place));

	port->function.control.ready = on_events;
	return error;
}

/*
 * Gets requests back with neither a cancel nor an unbinding. The host has to configure the gadget
 * again before we close the function: after that, doing so would unbind it despite no_disconnect.
 */
static bool leave_for_a_moment(struct port *port)
{
	uint64_t deadline = clock_ms() + DEADLINE_MS;

	if (reconnect(port) < 0)
		return false;
	do
		bus_handle_events(&port->bus);
	while (!port->bus.configured && await_input(port->function.control.fd, deadline));
	return true;
}

void port_close_function(struct port *port, bool unbind)
{
	bool disabled = false;

	cable_link_command(&port->cable, COMMAND_HOLD);
	bus_reset(&port->bus);
	if (unbind)
		disabled = configfs_bind(port->place.gadget, "") == 0;
	else if ((port->bus.quirks & QUIRK_UNSAFE_CANCEL) && port->cable.running)
		disabled = leave_for_a_moment(port);
	bus_reset(&port->bus);
	if (!cable_link_end(&port->cable, disabled))
		log_warning("%s: the controller has not given all requests back", port->bus.name);
	timer_stop(&port->pause);
	functionfs_close(&port->function);
	port->seen_bound = port->bound = port->must_bind = port->same_controller = false;
}

/* If its controller vanished, a gadget keeps the name, and takes no other until cleared. */
static int bind_afresh(struct port *port)
{
	configfs_bind(port->place.gadget, "");
	return port->kind->bind ? port->kind->bind(port)
				: configfs_bind(port->place.gadget, port->controller);
}

static void on_bound(struct port *port, int error)
{
	port->bind_error = error;
	if (!error)
		set_bound(port, true);
}

static enum progress bind_gadget(struct port *port)
{
	enum progress progress;
	int error = port->bind_error;

	port->bind_error = 0;
	if (port->kind == &port_own && !controller_exists(port->controller))
		port->same_controller = false;
	progress = port_choose_controller(port);
	if (progress != PROGRESS_DONE)
		return progress;
	if (!error)
		error = port_run(port, bind_afresh, on_bound);
	return error ? port_fail(port, error, "bind the gadget to its controller")
		     : PROGRESS_WAITING;
}

static enum progress open_port(struct port *port)
{
	const struct port_kind *kind = &port_own;
	enum progress progress;

	if (port->index == 0 && usb_options_mount())
		kind = &port_borrowed;
	else if (port->index == 0 && usb_options.gadget)
		kind = &port_joined;
	progress = kind->open(port);
	if (progress != PROGRESS_DONE)
		return progress;
	port->kind = kind;
	if (kind != &port_own && usb_options_extra_count())
		log_warning("usb: " USB_EXTRAS_NEED_OWN);
	return PROGRESS_DONE;
}

enum progress port_advance(struct port *port)
{
	enum progress progress;

	if (port->given_up)
		return PROGRESS_DONE;
	if (port->job_done)
		return PROGRESS_WAITING;
	if (port->must_reopen)
		port_close(port);
	progress = port->kind ? PROGRESS_DONE : open_port(port);
	if (progress != PROGRESS_DONE)
		return progress;
	/* Someone else may have bound it this instant. */
	bus_handle_events(&port->bus);
	return port->must_bind && !timer_running(&port->pause) ? bind_gadget(port) : PROGRESS_DONE;
}

void port_close(struct port *port)
{
	const struct port_kind *kind;

	port_await_job(port);
	child_forget(&port->job);
	port->job_done = NULL;
	port->must_reopen = false;
	/* Without a kind, follow_binding() does not take our own unbinding for someone else's. */
	kind = port->kind;
	port->kind = NULL;
	if (kind)
		kind->close(port);
	history_set_waiting(port->index, NULL);
}

static struct child modprobe;
static void (*after_modprobe)(void);

/* This module needs libcomposite and configfs, so it brings them in. */
static int run_modprobe(const void *data UNUSED)
{
	child_exec("modprobe", (char *[]){ "modprobe", "-q", "usb_f_fs", NULL });
	return EXIT_FAILURE;
}

static void on_modprobe_exited(struct child *child UNUSED, int status UNUSED)
{
	after_modprobe();
}

/* Tries once. Returns whether that is still going on. */
static bool load_modules(const struct port *port)
{
	static const struct child_spec spec = { .name = "modprobe",
						.identity = CHILD_AS_DAEMON,
						.input = -1,
						.output = -1,
						.main = run_modprobe };

	if (!after_modprobe) {
		after_modprobe = port->needs_attention;
		modprobe.exited = on_modprobe_exited;
		child_start(&modprobe, &spec);
	}
	return list_linked(&modprobe.node);
}

static enum progress find_configfs(struct port *port, char *root)
{
	int error;

	/* usb_gadget appears before the last module is in. */
	if (list_linked(&modprobe.node))
		return PROGRESS_WAITING;
	if (configfs_find(root))
		return PROGRESS_DONE;
	error = configfs_mount();
	if (configfs_find(root))
		return PROGRESS_DONE;
	if (error == -EPERM || error == -EACCES)
		return port_fail(port, error, "mount configfs");
	if (load_modules(port))
		return PROGRESS_WAITING;
	return port_wait(port, PROGRESS_RETRY,
			 "waiting for configfs and the libcomposite and usb_f_fs modules");
}

enum progress port_prepare_kernel(struct port *port, char *root)
{
	static bool cleared;
	enum progress progress;
	int error;

	/* A machine that cannot be a USB device is left untouched. */
	if (!controller_exists(NULL) && !configfs_find(root))
		return port_choose_controller(port);
	progress = find_configfs(port, root);
	if (progress != PROGRESS_DONE || cleared)
		return progress;
	error = configfs_remove_leftovers();
	cleared = !error;
	return error ? port_fail(port, error, "take over from an earlier adbd") : PROGRESS_DONE;
}
