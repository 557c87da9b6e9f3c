/*
 * Removes the names of unfinished files when the service dies, even by SIGKILL. It is a second
 * process, started on first use, that shares a table of those names and waits for this one to end.
 */
#pragma once

#include "services/sync/protocol.h"

#define SWEEPER_MAX_NAMES 80
/* A directory, and a temporary name in it. */
#define SWEEPER_NAME_SIZE (SYNC_MAX_PATH + 64)

/* Call before creating `name`. Returns the copy that stands for it from then on, or NULL. */
const char *sweeper_add(const char *name);

/* The name is gone, or is to stay. Accepts NULL. */
void sweeper_remove(const char *copy);

void sweeper_stop(void);
