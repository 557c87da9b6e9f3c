/* What all kinds of port share: waiting, binding, and the cable's needs. */
#include "gadget/port.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>

#include "adbd/base/clock.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "gadget/controller.h"
#include "gadget/options.h"

/* Some controllers drop the pull-up late, and the host has to see it gone. */
#define OFF_BUS_MS 100
#define DRAIN_DEADLINE_MS 2000

enum progress port_wait(struct port *port, enum progress how, const char *format, ...)
{
	char text[2 * CONTROLLER_TEXT_SIZE];
	va_list arguments;
	uint32_t hash = 0;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	for (const char *at = text; *at; at++)
		hash = hash * 31 + (unsigned char)*at;
	if (hash != port->said)
		log_info("usb: %s", text);
	port->said = hash;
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

bool port_learn_controller(struct port *port)
{
	char name[SYSFS_NAME_SIZE];

	if (!*port->place.gadget || !*sysfs_read(port->place.gadget, "UDC", name))
		return false;
	text_copy(port->controller, sizeof(port->controller), name);
	return true;
}

static void set_bound(struct port *port, bool bound)
{
	char choices[CONTROLLER_TEXT_SIZE];
	bool announce = !port->same_controller;

	port->bound = bound;
	if (bound) {
		port_learn_controller(port);
		snprintf(port->cable.transport.name, TRANSPORT_NAME_SIZE, "usb%s%s",
			 *port->controller ? ":" : "", port->controller);
		port->must_bind = port->same_controller = false;
		port->said = 0;
		timer_stop(&port->pause);
	}
	if (bound && announce && !port->wanted && controller_list(choices) > 1)
		log_info("%s: bound; this board has: %s", port->cable.transport.name, choices);
	else if (announce)
		log_info("%s: %s", port->cable.transport.name, bound ? "bound" : "unbound");
	if (port->kind->binding_changed)
		port->kind->binding_changed(port);
}

static void on_binding_seen(struct cable *cable, bool bound)
{
	struct port *port = container_of(cable, struct port, cable);

	if (bound == port->bound)
		return;
	set_bound(port, bound);
	port->needs_attention();
}

static void on_pause_over(struct timer *timer)
{
	container_of(timer, struct port, pause)->needs_attention();
}

static int reenumerate(struct cable *cable)
{
	struct port *port = container_of(cable, struct port, cable);
	int error;

	/* A shortage may have hidden its name at the binding. */
	port_learn_controller(port);
	error = configfs_bind(port->place.gadget, "");
	if (error)
		return error;
	/* Unbinding reports DISABLE first, but that is erased by UNBIND before we can read it. */
	port->bound = false;
	port->must_bind = port->same_controller = true;
	timer_start(&port->pause, OFF_BUS_MS);
	return 0;
}

static void on_events(struct watch *watch, uint32_t events UNUSED)
{
	cable_handle_events(&container_of(watch, struct port, function.control)->cable);
}

static void on_completions(struct watch *watch, uint32_t events UNUSED)
{
	cable_handle_completions(&container_of(watch, struct port, function.completions)->cable);
}

int port_open_function(struct port *port, int directory)
{
	static const struct cable_owner owner = { on_binding_seen, reenumerate };
	const struct cable_tuning tuning = usb_options_tuning();
	int error = functionfs_open(&port->function, directory, port->controller);

	if (error)
		return error;
	port->function.control.ready = on_events;
	port->function.completions.ready = on_completions;
	port->pause.expired = on_pause_over;
	error = cable_open(&port->cable, &port->function.endpoints, &owner, &tuning);
	if (error)
		functionfs_close(&port->function, false);
	return error;
}

static bool drain(struct port *port)
{
	struct pollfd completions = { .fd = port->function.completions.fd, .events = POLLIN };
	uint64_t deadline = clock_ms() + DRAIN_DEADLINE_MS;
	eventfd_t count;

	while (!cable_drained(&port->cable)) {
		uint64_t now = clock_ms();

		if (now >= deadline)
			return false;
		poll(&completions, 1, (int)(deadline - now));
		eventfd_read(completions.fd, &count);
	}
	return true;
}

void port_close_function(struct port *port, bool unbind)
{
	bool lost;

	timer_stop(&port->pause);
	cable_disconnect(&port->cable);
	lost = unbind && configfs_bind(port->place.gadget, "") == 0 && !drain(port);
	if (lost)
		log_warning("%s: the controller has not given all requests back",
			    port->cable.transport.name);
	functionfs_close(&port->function, lost);
	cable_close(&port->cable);
	port->bound = port->must_bind = port->same_controller = false;
}

static enum progress bind_gadget(struct port *port)
{
	enum progress progress;
	int error;

	/* If its controller vanished, a gadget keeps the name, and takes no other until cleared. */
	configfs_bind(port->place.gadget, "");
	if (port->kind == &port_own && !controller_exists(port->controller))
		port->same_controller = false;
	progress = port_choose_controller(port);
	if (progress != PROGRESS_DONE)
		return progress;
	error = configfs_bind(port->place.gadget, port->controller);
	if (error)
		return port_fail(port, error, "bind the gadget to its controller");
	set_bound(port, true);
	return PROGRESS_DONE;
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
	if (progress == PROGRESS_DONE)
		port->kind = kind;
	return progress;
}

enum progress port_advance(struct port *port)
{
	enum progress progress;

	if (port->given_up)
		return PROGRESS_DONE;
	progress = port->kind ? PROGRESS_DONE : open_port(port);
	if (progress != PROGRESS_DONE)
		return progress;
	/* Someone else may have bound it this instant. */
	cable_handle_events(&port->cable);
	return port->must_bind && !timer_running(&port->pause) ? bind_gadget(port) : PROGRESS_DONE;
}

void port_close(struct port *port)
{
	if (port->kind)
		port->kind->close(port);
	port->kind = NULL;
}
