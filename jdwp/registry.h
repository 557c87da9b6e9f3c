/* The processes that have registered on the control socket. Root sees all; others, their own. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "adbd/base/buffer.h"

enum jdwp_list_format {
	/* Debuggable processes, one pid a line. */
	JDWP_LIST_PIDS,
	/* Debuggable or profileable ones, in protobuf. */
	JDWP_LIST_APPS,
};

extern unsigned int jdwp_max_per_user;

/*
 * Listens on the control socket, unless it does already. changed() follows each change of a list.
 * With `at_start` it may block until the name is free: see address_listen_when_free().
 */
int jdwp_registry_open(void (*changed)(void), bool at_start);
void jdwp_registry_close(void);

/* Fills the empty `list` with as many whole items as fit, oldest first. Returns 0 or -ENOMEM. */
int jdwp_registry_list(struct buffer *list, enum jdwp_list_format format, uid_t viewer);

/* Hands the process one end of a new connection, and returns the other; or -ESRCH, or -errno. */
int jdwp_registry_connect(pid_t pid, uid_t viewer);
