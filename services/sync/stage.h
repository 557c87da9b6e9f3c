/*
 * A pipe of the service's own, between files and the pipes it shares with the daemon. A splice
 * locks its pipe while it waits for the disk, and that must never hold up the daemon's loop.
 */
#pragma once

struct stage {
	int read_end, write_end;
};

/* Returns the pipe, which each user leaves empty, or NULL if there is none to be had. */
const struct stage *stage_get(void);

/* For a user that cannot empty it. */
void stage_discard(void);
