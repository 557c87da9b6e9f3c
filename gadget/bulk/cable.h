/*
 * The USB transport: carries one host's link over a function's endpoints, and gets back in step
 * after whatever the host, the bus or the controller does.
 */
#pragma once

#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "gadget/bulk/endpoints.h"
#include "gadget/bulk/reader.h"
#include "gadget/bulk/writer.h"

#define CABLE_MAX_DEPTH 128
#define CABLE_MAX_SPARE_READS (ENDPOINTS_MAX_BATCH - 2 * CABLE_MAX_DEPTH)

struct cable;
struct trouble;

struct cable_tuning {
	unsigned int reads, spare_reads, writes;
	unsigned int max_payload;
};

/* What the cable needs of the gadget's keeper. Neither call may close the cable. */
struct cable_owner {
	/* Follows each event that shows whether the gadget is bound to a controller. */
	void (*binding_seen)(struct cable *cable, bool bound);
	/* Takes the gadget off the bus now, and puts it back soon. Returns 0 or -errno. */
	int (*reenumerate)(struct cable *cable);
};

enum cable_state {
	/* No host has configured the gadget. */
	CABLE_DOWN,
	CABLE_UP,
	/* Requests were shut down, and the event that says why is still to come. */
	CABLE_HALTED,
};

struct cable {
	struct transport transport;
	const struct cable_owner *owner;
	struct endpoints *endpoints;
	uint32_t max_payload;
	struct reader reader;
	struct writer writer;
	struct task pump;

	enum cable_state state;
	/* SUSPEND was reported. Some controllers say that of an idle link, and never say RESUME. */
	bool suspended;
	unsigned int suspends;
	/* Runs while submissions are held back, after a refusal. */
	struct timer retry;
	unsigned int refusals;
	unsigned int cleared_halts;

	/* NULL while down, and from a fault until the next CNXN. */
	struct link *link;
	/* Whether the host has sent anything; a CNXN; and taken our answer to it. */
	bool heard, greeted, answered;
	/* A host was cut off, and has not come back, nor seen the device leave. */
	bool host_missing;
	/* No host is awaited, whatever the reads of the last configuration turn out to hold. */
	bool host_forgotten;

	/* For recovery.c. `fault` is what cost the link; `progress` counts finished requests. */
	const struct trouble *fault, *trouble;
	struct timer patience;
	unsigned int progress, progress_seen;
	uint64_t last_reenumeration_ms, reenumeration_gap_ms;
};

/* Returns 0 or -ENOMEM. The owner names `transport`. */
int cable_open(struct cable *cable, struct endpoints *endpoints, const struct cable_owner *owner,
	       const struct cable_tuning *tuning);

/* Call when the control endpoint has events, and when requests have completed. */
void cable_handle_events(struct cable *cable);
void cable_handle_completions(struct cable *cable);

/* Ends the connection, and submits nothing until a host configures the gadget again. */
void cable_disconnect(struct cable *cable);

/* After cable_disconnect(): reaps, and returns whether the kernel has given every request back. */
bool cable_drained(struct cable *cable);

/* Requests that the kernel still has are never freed. */
void cable_close(struct cable *cable);
