/*
 * All that passes between a port's two sides. The bus (gadget/bus.h) has the control endpoint, and
 * starts a cable (gadget/bulk/cable.h) for each configuration. Both directions carry plain values,
 * which must keep their order but may be late. The next cable starts only after REPORT_STOPPED.
 */
#pragma once

#include "config.h"

#define CABLE_MAX_DEPTH 128
#define CABLE_MAX_SPARE_READS 384
/* Some controllers refuse more, and others need this much contiguous kernel memory. */
#define CABLE_SAFE_REQUEST_SIZE 16384U
#define CABLE_MAX_REQUEST_SIZE 262144U
/* Whether usb-request-size is there to ask for more than the safe size. */
#define HAS_LARGE_REQUESTS (!CONFIG_ADBD_SMALL)

/* A request_size is a multiple of the largest USB packet, 1024 bytes. */
struct cable_tuning {
	unsigned int reads, spare_reads, writes;
	unsigned int max_payload, request_size;
};

/* What a cable starts with, besides its two endpoint files. */
struct cable_setup {
	unsigned int packet_size;
	struct cable_tuning tuning;
};

enum cable_command {
	/* The bus is about to read events; and it has sent the commands that follow from them. */
	COMMAND_HOLD,
	COMMAND_PROCEED,
	COMMAND_SUSPEND,
	COMMAND_RESUME,
	/* Re-enumerating failed for want of memory: free what a stuck connection holds. */
	COMMAND_RELEASE,
	/* Re-enumerating is not possible: give up old output, and wait for the host to retry. */
	COMMAND_CANCEL_OUTPUT,
	COMMAND_FORGET_OUTPUT,
	/* The configuration is over: end the connection, and collect the requests. */
	COMMAND_STOP,
};

/* A state that only a new host or a re-enumeration ends. */
enum trouble {
	TROUBLE_NONE,
	TROUBLE_LINK_CLOSED,
	TROUBLE_LOST_BYTES,
	TROUBLE_HOLE_IN_OUTPUT,
	TROUBLE_CLEARED_HALT,
	TROUBLE_OLD_OUTPUT,
	TROUBLE_REQUESTS_FAIL,
	TROUBLE_NO_GREETING,
	TROUBLE_ANSWER_NOT_TAKEN,
	TROUBLE_TOKEN_UNANSWERED,
	TROUBLE_HUNG_READ,
	TROUBLE_HUNG_WRITE,
	/* The bus finds these two by itself. */
	TROUBLE_NO_ENDPOINTS,
	TROUBLE_HOST_MISSING,
	TROUBLE_COUNT,
};

struct cable_report {
	enum cable_report_kind {
		/* A host has sent something. */
		REPORT_HEARD,
		REPORT_ADMITTED,
		/* `trouble` has lasted too long; or, with TROUBLE_NONE, has passed after all. */
		REPORT_TROUBLE,
		/* The control endpoint has an event, and the cable waits for the outcome. */
		REPORT_EVENT_PENDING,
		/* The last one. The cable has closed its endpoint files. */
		REPORT_STOPPED,
	} kind;
	enum trouble trouble;
};
