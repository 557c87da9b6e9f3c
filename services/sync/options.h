/* The settings of the sync service. */
#pragma once

#include <stdbool.h>

struct sync_options {
	bool flush;
	bool aside;
	unsigned int max_backlog;
};

extern struct sync_options sync_options;
