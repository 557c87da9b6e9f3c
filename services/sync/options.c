/* The defaults of the sync service's settings. */
#include "services/sync/options.h"

#include "adbd/base/util.h"

struct sync_options sync_options = { .flush = true, .aside = true, .max_backlog = 64 * MIB };
