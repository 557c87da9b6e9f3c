/* Gadgets in configfs: ours, and our function in someone else's. These return 0 or -errno. */
#pragma once

#include <stddef.h>

#include "gadget/sysfs.h"

/* Android's patches to the gadget code add this class. */
#define ANDROID_USB_CLASS "/sys/class/android_usb"

/* Our FunctionFS instance in a gadget, and this process's hold on it. */
struct gadget_function {
	char gadget[SYSFS_PATH_SIZE];
	char instance[SYSFS_NAME_SIZE];
	/* The instance's directory, locked; and the root of its mount. -1 when not held. */
	int lock, mount;
};

/* Stores the name of a port's gadget and instance in SYSFS_NAME_SIZE bytes: adbd, adbd2, ... */
void configfs_our_name(char *name, unsigned int index);

/* Whether the gadget is our own, and not one that we join or borrow. */
bool configfs_is_ours(const struct gadget_function *function);

/* Stores the usb_gadget directory in SYSFS_PATH_SIZE bytes. Returns whether it exists. */
bool configfs_find(char *root);

/* Mounts configfs in its usual place, unless it is mounted. It stays, as others may use it. */
int configfs_mount(void);

/*
 * Makes the function in `gadget` and mounts it, out of sight, so that the mount ends with this
 * process. Fails with -EALREADY if another adbd has it, and -EBUSY if that one may be exiting.
 */
int configfs_claim(struct gadget_function *function);

/* Gives a gadget of our own its ids, strings and configuration, from the settings. */
int configfs_describe(const struct gadget_function *function, const char *serial);

/*
 * Adds the function to every configuration of its gadget, which must be unbound. The links' names
 * record `found_on`, the controller to give the gadget back to if we are killed; it may be empty.
 */
int configfs_link(const struct gadget_function *function, const char *found_on);

/* Undoes the three calls above. A gadget of ours is removed; any other is left unbound. */
void configfs_remove(struct gadget_function *function);

/* Removes what a killed adbd left. Fails like configfs_claim(). */
int configfs_remove_leftovers(void);

/* Finds the gadget that has the FunctionFS `instance`. Returns whether there is one. */
bool configfs_find_gadget(const char *instance, char *gadget);

/* Whether some configuration of `gadget` has the FunctionFS `instance`. */
bool configfs_is_linked(const char *gadget, const char *instance);

/*
 * Android's patches keep one device for all gadgets: on 4.4, making a second leads to an oops, and
 * on 5.x, removing it frees the device of the first. Returns NULL, or why the port of that index
 * must therefore have no gadget of its own.
 */
const char *configfs_second_gadget_problem(const char *root, unsigned int index);

size_t configfs_count_functions(const char *gadget);

/* An empty name unbinds. */
int configfs_bind(const char *gadget, const char *controller);
