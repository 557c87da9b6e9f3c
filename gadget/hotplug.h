/* Tells when something that USB waits for may have come: a controller, a module or a mount. */
#pragma once

#include <stdbool.h>

/*
 * Starts listening, unless it is already, or descriptors or memory are short. Returns false if
 * some changes would go unnoticed, so that the caller has to poll.
 */
bool hotplug_listen(void (*changed)(void));
void hotplug_stop(void);

/* Forgets changes of the mount table so far, which the caller has just made itself. */
void hotplug_ignore_mounts(void);
