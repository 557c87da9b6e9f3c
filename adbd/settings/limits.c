/* The limits' defaults and settings, and how they follow the board's memory. */
#include "adbd/settings/limits.h"

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/memory.h"
#include "adbd/protocol/packet.h"
#include "adbd/settings/module.h"

/* The parts of the memory that each gets. */
#define QUEUE_SHARE 16
#define PAYLOAD_SHARE 256
#define PIPE_SHARE 512

#define MIN_QUEUE (4 * MIB)
#define MIN_PAYLOAD (128 * KIB)
#define MIN_PIPE (64 * KIB)
/* Enough to start a shell and end whatever took the rest. */
#define RESERVE (6 * MIB)
/* One stream at full speed can have two payloads queued. */
#define PAYLOADS_QUEUED_WHEN_SHORT 4
#define MEASURE_EVERY_MS 20

struct limits limits = {
	.max_connections = 64,
	.max_unauthenticated = 32,
	.auth_timeout = 120,
	.max_streams = 2048,
	.max_queued_bytes = 256 * MIB,
	.drain_timeout = 60,
	.max_payload = ADB_MAX_PAYLOAD,
	.pipe_size = LARGE_PIPE_SIZE,
};

static uint64_t measure_memory(void)
{
	return memory_measure("").available;
}

static uint64_t (*memory_meter)(void) = measure_memory;
static uint64_t available, valid_until_ms;

static unsigned int halve_to_fit(unsigned int size, uint64_t share, size_t least)
{
	while (size > share && size > least)
		size /= 2;
	return size;
}

void limits_fit_memory(void)
{
	uint64_t memory = memory_measure("").total;

	if (memory / QUEUE_SHARE < limits.max_queued_bytes) {
		/* Whoever asks for a larger board's queues gets its payloads and pipes too. */
		if (limits.queue_size_given)
			memory = (uint64_t)limits.max_queued_bytes * QUEUE_SHARE;
		limits.max_queued_bytes = (unsigned int)max_size(memory / QUEUE_SHARE, MIN_QUEUE);
	}
	limits.max_payload = halve_to_fit(ADB_MAX_PAYLOAD, memory / PAYLOAD_SHARE, MIN_PAYLOAD);
	limits.pipe_size = halve_to_fit(LARGE_PIPE_SIZE, memory / PIPE_SHARE, MIN_PIPE);
	set_grown_pipe_size(limits.pipe_size);
	log_debug("queues of %u KiB, payloads of %u KiB, pipes of %u KiB",
		  limits.max_queued_bytes / 1024, limits.max_payload / 1024,
		  limits.pipe_size / 1024);
}

void limits_set_memory_meter(uint64_t (*meter)(void))
{
	memory_meter = meter;
}

uint64_t limits_spare_memory(void)
{
	uint64_t now = clock_ms();

	if (now >= valid_until_ms) {
		available = memory_meter();
		valid_until_ms = now + MEASURE_EVERY_MS;
	}
	return available;
}

bool limits_memory_is_short(size_t bytes)
{
	uint64_t needed = RESERVE + (uint64_t)bytes;

	if (bytes && available < needed)
		valid_until_ms = 0;
	if (limits_spare_memory() < needed)
		return true;
	/* So that a fast writer cannot outrun the next measurement. */
	available -= bytes;
	return false;
}

size_t limits_queue_bound(void)
{
	if (limits.queue_size_given || !limits_memory_is_short(0))
		return limits.max_queued_bytes;
	return PAYLOADS_QUEUED_WHEN_SHORT * (size_t)limits.max_payload;
}

static const struct setting settings[] = {
	{ .name = "max-connections",
	  NUMBER_IN(limits.max_connections),
	  .min = 1,
	  .max = 4096,
	  HELP_ALL(LIMITS, "How many hosts may be online at once, not counting USB.") },
	{ .name = "max-unauthenticated",
	  NUMBER_IN(limits.max_unauthenticated),
	  .min = 1,
	  .max = 256,
	  HELP_ALL(LIMITS, "How many connections on sockets may be waiting to authenticate.",
		   .details = "A further one replaces the oldest from the address that has the "
			      "most.") },
	{ .name = "auth-timeout",
	  NUMBER_IN(limits.auth_timeout),
	  .min = 1,
	  .max = SECONDS_PER_DAY,
	  .placeholder = "SECONDS",
	  HELP_ALL(LIMITS, "How long a host on a socket may take to authenticate.",
		   .details = "The wait for approval counts too.") },
	{ .name = "max-streams",
	  NUMBER_IN(limits.max_streams),
	  .min = 1,
	  .max = 65536,
	  HELP_ALL(LIMITS,
		   "How many streams, such as shells and transfers, one host may have open.") },
	{ .name = "max-queued-bytes",
	  NUMBER_IN(limits.max_queued_bytes),
	  .given = &limits.queue_size_given,
	  .min = MIN_QUEUE,
	  .max = 1024 * MIB,
	  .placeholder = "BYTES",
	  HELP_ALL(LIMITS, "How much of one host's data may wait for services to take it.",
		   .details = "The stream that overflows is closed. Unless set, it shrinks to a "
			      "sixteenth of the memory, but not below 4M. Raising it past that "
			      "also enlarges packets and pipes.") },
	{ .name = "drain-timeout",
	  NUMBER_IN(limits.drain_timeout),
	  .min = 1,
	  .max = SECONDS_PER_DAY,
	  .placeholder = "SECONDS",
	  HELP_ALL(LIMITS,
		   "How long to keep a closed stream's data for a service that is not reading.") },
	{ 0 },
};

const struct module limits_module = { .settings = settings };
