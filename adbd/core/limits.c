/* The limits' defaults and settings. */
#include "adbd/core/limits.h"

#include "adbd/base/clock.h"
#include "adbd/core/module.h"
#include "adbd/core/packet.h"

struct limits limits = {
	.max_connections = 64,
	.max_unauthenticated = 32,
	.auth_timeout = 120,
	.max_streams = 2048,
	.max_queued_bytes = 256 * MIB,
	.drain_timeout = 60,
};

static const struct setting settings[] = {
	{ .name = "max-connections",
	  .number = &limits.max_connections,
	  .min = 1,
	  .max = 4096,
	  .help = "hosts online at once, USB not counted" },
	{ .name = "max-unauthenticated",
	  .number = &limits.max_unauthenticated,
	  .min = 1,
	  .max = 256,
	  .help = "connections not yet authenticated; the oldest makes way" },
	{ .name = "auth-timeout",
	  .number = &limits.auth_timeout,
	  .min = 1,
	  .max = SECONDS_PER_DAY,
	  .placeholder = "SECONDS",
	  .help = "time for a host on a socket to authenticate" },
	{ .name = "max-streams",
	  .number = &limits.max_streams,
	  .min = 1,
	  .max = 65536,
	  .help = "open streams per connection" },
	{ .name = "max-queued-bytes",
	  .number = &limits.max_queued_bytes,
	  .min = 4 * ADB_MAX_PAYLOAD,
	  .max = 1024 * MIB,
	  .placeholder = "BYTES",
	  .help = "data from one connection that its services have not yet taken" },
	{ .name = "drain-timeout",
	  .number = &limits.drain_timeout,
	  .min = 1,
	  .max = SECONDS_PER_DAY,
	  .placeholder = "SECONDS",
	  .help = "how long a closed stream's data waits for a service that takes none" },
	{ 0 },
};

const struct module limits_module = { .settings = settings };
