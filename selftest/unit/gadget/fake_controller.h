/*
 * FunctionFS on a controller with the faults of real ones, packet by packet. It aborts when the
 * daemon breaks a rule that some controller would punish.
 */
#pragma once

#include "adbd/base/buffer.h"
#include "gadget/bulk/endpoints.h"

#define FAKE_MAX_REQUESTS 2048
#define FAKE_MAX_EVENTS 8
#define FAKE_MAX_PACKET 1024

enum fake_quirk {
	/* Completions come in any order, and some are late. */
	QUIRK_REORDERS = 1 << 0,
	QUIRK_TAKES_PART_OF_BATCH = 1 << 1,
	/* dwc2. */
	QUIRK_REFUSES_IN_SUSPEND = 1 << 2,
	/* dummy_hcd and others: a small write completes before the host has it. */
	QUIRK_FIFO = 1 << 3,
	/* musb: a packet that comes while no read is queued is acknowledged and lost. */
	QUIRK_DROPS_WHEN_EMPTY = 1 << 4,
	/* chipidea: at a disconnect, one request of each endpoint never completes. */
	QUIRK_LOSES_REQUESTS = 1 << 5,
};

/* The quirks that any test can bear. */
#define QUIRKS_HARMLESS (QUIRK_DROPS_WHEN_EMPTY - 1)

struct fake_transfer {
	struct request *request;
	/* A write's own copy of its data. */
	uint8_t *data;
	size_t done;
};

struct fake_queue {
	struct fake_transfer transfers[FAKE_MAX_REQUESTS];
	size_t count;
};

struct fake_controller {
	struct endpoints endpoints;
	uint64_t seed;
	unsigned int quirks;
	size_t packet_size;
	bool enabled, suspended;

	struct usb_functionfs_event events[FAKE_MAX_EVENTS];
	size_t event_count;
	/* A control request that has been read: awaiting its answer, or cancelled. */
	bool setup_pending, setup_cancelled, cancels_setup;

	struct fake_queue reads, writes, completed, late, lost;
	struct buffer fifo;

	/* After `writes_until_refusal` more writes, so many in a row are refused with ENOMEM. */
	unsigned int writes_until_refusal, writes_to_refuse, reads_to_refuse;
	unsigned int submissions, cancels, stalls, dropped_packets;
};

/* Aborts, naming the rule, unless it holds. */
void require(bool holds, const char *rule);

void fake_init(struct fake_controller *fake, uint64_t seed, unsigned int quirks,
	       size_t packet_size);

/* Queues an event, erasing unread ones as the kernel does. */
void fake_event(struct fake_controller *fake, enum usb_functionfs_event_type type);

/* Disables the endpoints, and reports nothing. Their requests complete only on fake_give_back(). */
void fake_disable(struct fake_controller *fake);
void fake_give_back(struct fake_controller *fake);

/* Fails every queued request with `error`, as dwc3 does on a clear-halt. */
void fake_fail_all(struct fake_controller *fake, int error);

/* Completes the requests that QUIRK_LOSES_REQUESTS kept, so that they can be freed. */
void fake_find_lost(struct fake_controller *fake);

/* One packet from the host. Returns whether it was acknowledged. */
bool fake_packet_out(struct fake_controller *fake, const uint8_t *data, size_t length);

/* One packet for the host. Returns its length, or 0 if there is none. */
size_t fake_packet_in(struct fake_controller *fake, uint8_t *data);
