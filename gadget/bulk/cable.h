/*
 * The bulk side of a port: carries a host's link over two endpoints, for one configuration. It
 * opens nothing, and knows of the bus only what messages.h carries.
 */
#pragma once

#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "adbd/link/transport.h"
#include "gadget/bulk/endpoints.h"
#include "gadget/bulk/messages.h"
#include "gadget/bulk/reader.h"
#include "gadget/bulk/writer.h"

struct cable;

struct cable_ops {
	/*
	 * Asked before each submission: whether the control endpoint has an event, or else (looked
	 * at second) a command is on its way. If so, the cable waits for its next command.
	 */
	bool (*news_pending)(struct cable *cable);
	/* Never called from within cable_command(). After REPORT_STOPPED the cable may be freed. */
	void (*report)(struct cable *cable, struct cable_report report);
	const struct gate *gate;
};

/* cable.c has the transitions. */
enum cable_state {
	CABLE_STOPPED,
	/* These have a link. The host has sent nothing; something; a CNXN. */
	CABLE_LISTENING,
	CABLE_HEARD,
	CABLE_GREETED,
	/* It has taken our answer; or has been admitted first, as no key is asked for; or both. */
	CABLE_CHALLENGED,
	CABLE_ADMITTED,
	CABLE_ONLINE,
	/* A fault has cost the link. Input is only searched for a new host's CNXN. */
	CABLE_ADRIFT,
	/* Requests fail, so none is submitted. An event that says why usually follows. */
	CABLE_HALTED,
	CABLE_STOPPING,
};

struct cable {
	struct transport transport;
	const struct cable_ops *ops;
	struct endpoints *endpoints;
	struct reader reader;
	struct writer writer;
	struct task pump;

	enum cable_state state;
	struct link *link;
	/* While adrift: what cost the link. */
	enum trouble fault;
	/* Output has been submitted since the last input. */
	bool spoke_last;

	/* From COMMAND_HOLD to COMMAND_PROCEED. */
	bool held;
	/* Some controllers report an idle link as a suspend, and never a resume. */
	bool suspended;
	unsigned int suspends;
	/* Holds submissions back after a refusal, and bounds the time for stopping. */
	struct timer retry;
	unsigned int refusals, cleared_halts;

	/* What is wrong now. It is reported when `deadline` passes. */
	enum trouble trouble;
	struct timer deadline;
	bool trouble_reported;
	/* A request has finished since the last assessment. */
	bool progressed;
};

/* The cable must be stopped, as a zeroed one is. Returns 0 or -ENOMEM. */
int cable_start(struct cable *cable, const struct cable_setup *setup, struct endpoints *endpoints,
		const struct cable_ops *ops);

/* A stopped cable ignores it. */
void cable_command(struct cable *cable, enum cable_command command);

/* Call when requests have completed. A stopped cable frees its endpoints' strays. */
void cable_handle_completions(struct cable *cable);

/* Stops at once, and reports nothing. Requests that the kernel still has become strays. */
void cable_close(struct cable *cable);
