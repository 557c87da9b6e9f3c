/* A port with a gadget of our own, which we keep bound. */
#include <stdio.h>

#include "adbd/identity/identity.h"
#include "gadget/extras.h"
#include "gadget/port.h"

/* Whoever unbinds our gadget gets this long to bind it again, or to take the controller. */
#define GRACE_MS 5000

static int build(struct port *port)
{
	char serial[IDENTITY_TEXT_SIZE];
	int error;

	/* Two cables to one host must not show the same serial. */
	snprintf(serial, sizeof(serial), port->index ? "%.124s-%u" : "%s", identity_serial(),
		 port->index + 1);
	error = configfs_describe(&port->place, serial);
	if (!error)
		error = configfs_link(&port->place, "");
	if (!error)
		error = port_open_function(port, port->place.mount);
	if (error)
		configfs_remove(&port->place);
	return error;
}

static enum progress open_own(struct port *port)
{
	char root[SYSFS_PATH_SIZE];
	enum progress progress = port_prepare_kernel(port, root);
	const char *problem;
	int error;

	if (progress != PROGRESS_DONE)
		return progress;
	problem = configfs_second_gadget_problem(root, port->index);
	/* The kernel does not announce that a gadget has been removed. */
	if (problem)
		return port_wait(port, PROGRESS_RETRY, "waiting, as %s", problem);
	progress = port_choose_controller(port);
	if (progress != PROGRESS_DONE)
		return progress;
	sysfs_path(port->place.gadget, root, port->place.instance);
	error = configfs_claim(&port->place);
	if (!error)
		error = build(port);
	port->must_bind = !error;
	return error ? port_fail(port, error, "make a FunctionFS gadget") : PROGRESS_DONE;
}

/* Only the first port has the other functions: two hosts must not share a disk. */
static int bind_own(struct port *port)
{
	return (port->index ? configfs_bind : extras_bind)(port->place.gadget, port->controller);
}

static void keep_bound(struct port *port)
{
	if (port->bound)
		return;
	port->must_bind = true;
	timer_start(&port->pause, GRACE_MS);
}

static void close_own(struct port *port)
{
	port_close_function(port, true);
	configfs_remove(&port->place);
}

const struct port_kind port_own = {
	.open = open_own,
	.bind = IF_CONFIGURED(USB_FUNCTIONS, bind_own),
	.binding_changed = keep_bound,
	.close = close_own,
};
