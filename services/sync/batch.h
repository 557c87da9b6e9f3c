/*
 * Pushes that have arrived whole, and wait to be flushed, named and acknowledged together. They
 * take effect in the order they came.
 */
#pragma once

#include <stdbool.h>

#include "services/sync/target.h"

/* Takes over a finished target. It is committed at once if waiting would gain nothing. */
void batch_add(struct target *target);

bool batch_is_empty(void);

/* Whether it makes or replaces a symbolic link, and so may change where a later path leads. */
bool batch_changes_links(void);

/* Commits all of them, and queues a status for each. */
void batch_commit(void);
