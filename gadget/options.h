/* The USB settings. */
#pragma once

#include "adbd/settings/setting.h"
#include "gadget/bulk/messages.h"
#include "gadget/sysfs.h"

#define USB_MAX_PORTS 8
#define USB_MAX_EXTRAS 8
/* Marks the functions in configfs that usb-function has made. */
#define USB_EXTRA_MARK ".adbd-"
/* The one configuration of our own gadget. */
#define USB_CONFIGURATION "configs/c.1"
/* With usb-bind, a script gets this long to bind its gadget itself: its write would fail later. */
#define USB_BIND_GRACE_MS 2000
#define USB_USUAL_MOUNT "/dev/usb-ffs/adb"

struct usb_options {
	struct setting_list controllers;
	/* A gadget to join, and a mount to borrow. Either may be NULL. */
	const char *gadget, *functionfs;
	/* Whether to bind someone else's gadget that is left unbound. */
	bool bind;

	/* For a gadget of our own. The first three are hexadecimal. */
	const char *vendor_id, *product_id, *device_version;
	const char *manufacturer, *product, *max_speed;
	unsigned int max_power;
	bool self_powered;
	struct setting_list functions;

	/* Whether to enumerate again when a host does not come back after a reset. */
	bool await_host;

	/* Zero leaves a value to usb_options_tuning(). */
	struct cable_tuning tuning;
};

/* One value of usb-function. */
struct extra {
	/* The value as it was given; the kernel's name for its kind; and its FILE, or NULL. */
	const char *text, *kind, *file;
	/* Its directory in functions/, and its link in the configuration. */
	char name[SYSFS_NAME_SIZE];
};

extern struct usb_options usb_options;
extern const struct setting usb_settings[];

/*
 * Stores up to USB_MAX_PORTS controllers to serve, with NULL for "any free one". Returns how many,
 * or -EINVAL after logging how the settings contradict each other.
 */
int usb_options_controllers(const char **wanted);

static inline size_t usb_options_extra_count(void)
{
	return CONFIG_ADBD_USB_FUNCTIONS ? usb_options.functions.count : 0;
}

/* Describes the value of usb-function with that index. Returns false after the last. */
bool usb_options_extra(size_t index, struct extra *extra);

/* The product id to use. Its default differs for the first port, if that has further functions. */
const char *usb_options_product_id(bool first_port);

/* The directory of a FunctionFS mount to borrow, which may not be mounted yet; or NULL. */
const char *usb_options_mount(void);

/* The tuning for a controller with these quirks. */
struct cable_tuning usb_options_tuning(unsigned int quirks);
