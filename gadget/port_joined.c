/* A port whose function we add to someone else's gadget, which we leave as we found it. */
#include <errno.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "gadget/controller.h"
#include "gadget/options.h"
#include "gadget/port.h"

static void leave(struct port *port, const char *controller)
{
	port_close_function(port, true);
	configfs_remove(&port->place);
	if (*controller && configfs_bind(port->place.gadget, controller) < 0)
		log_error("usb: cannot bind the gadget %s to %s again", usb_options.gadget,
			  controller);
}

/* The gadget's other functions are off the bus only from here to the next binding. */
static int join(struct port *port, const char *found_on)
{
	int error = configfs_bind(port->place.gadget, "");

	if (!error)
		error = configfs_link(&port->place, found_on);
	if (!error && *found_on)
		error = configfs_bind(port->place.gadget, found_on);
	if (error)
		leave(port, found_on);
	return error;
}

static enum progress open_joined(struct port *port)
{
	char root[SYSFS_PATH_SIZE], found_on[SYSFS_NAME_SIZE] = "", holder[SYSFS_NAME_SIZE];
	enum progress progress = port_prepare_kernel(port, root);
	int error;

	if (progress == PROGRESS_DONE)
		sysfs_read(sysfs_path(port->place.gadget, root, usb_options.gadget), "UDC",
			   found_on);
	/* A gadget that comes after us may be half built until its owner binds it. */
	if (progress != PROGRESS_DONE ? !configfs_find(root)
				      : !sysfs_exists(root, usb_options.gadget))
		port->came_late = true;
	if (progress != PROGRESS_DONE)
		return progress;
	if (port->came_late && !*found_on)
		return port_wait(port, PROGRESS_WAITING,
				 "waiting for the gadget %s to be made and bound",
				 usb_options.gadget);
	/* The kernel will bind it when its controller returns, but not once we have unbound it. */
	if (*found_on && !*controller_holder(found_on, holder))
		return port_wait(port, PROGRESS_WAITING,
				 "waiting for the gadget %s to be back on the controller %s",
				 usb_options.gadget, found_on);
	error = configfs_claim(&port->place);
	if (!error && (error = port_open_function(port, port->place.mount)))
		configfs_remove(&port->place);
	if (error)
		return port_fail(port, error, "add a FunctionFS function to the gadget");
	error = join(port, found_on);
	/* Each try interrupts the other functions, so there is only one. */
	port->given_up = error;
	if (error)
		return port_wait(port, PROGRESS_WAITING,
				 "giving up on the gadget %s (%s): it may have no configuration, "
				 "or its controller too few endpoints",
				 usb_options.gadget, strerror(-error));
	port->found_bound = *found_on;
	port->must_bind = !*found_on;
	return PROGRESS_DONE;
}

static void close_joined(struct port *port)
{
	char controller[SYSFS_NAME_SIZE] = "";

	if (port->found_bound && port->must_bind)
		text_copy(controller, sizeof(controller), port->controller);
	else if (port->found_bound)
		sysfs_read(port->place.gadget, "UDC", controller);
	leave(port, controller);
}

const struct port_kind port_joined = { .open = open_joined, .close = close_joined };
