/* Moves a cable's data: reaps requests, hands their bytes to the link, and submits more. */
#include <errno.h>
#include <string.h>

#include "adbd/base/log.h"
#include "gadget/bulk/cable_internal.h"
#include "gadget/bulk/framing.h"

/* Submissions in one turn, before other descriptors get theirs. */
#define PUMP_BUDGET 8
#define FIRST_RETRY_MS 20U
#define MAX_REFUSALS 7
/* One clear-halt fails each queued read once. Far more than that is a broken endpoint. */
#define MAX_CLEARED_HALTS (4 * ENDPOINTS_MAX_BATCH)

/* A suspend alone holds nothing back: the link may only be idle, and our request would wake it. */
static bool may_submit(const struct cable *cable)
{
	return cable->state == CABLE_UP && !timer_running(&cable->retry) &&
	       cable->refusals <= MAX_REFUSALS;
}

static void halt(struct cable *cable)
{
	cable_disconnect(cable);
	cable->state = CABLE_HALTED;
}

/*
 * Trying again at once would spin. An event usually comes first, and ends the wait. In a suspend,
 * the last wait has no timer, and lasts until the bus stirs.
 */
static void hold_back(struct cable *cable)
{
	if (!may_submit(cable))
		return;
	if (++cable->refusals <= MAX_REFUSALS)
		timer_start(&cable->retry, FIRST_RETRY_MS << (cable->refusals - 1));
	else if (!cable->suspended)
		halt(cable);
}

static void on_failure(struct cable *cable, int error)
{
	log_debug("%s: a request failed: %s", cable->transport.name, strerror(-error));
	if (error != -EPIPE || ++cable->cleared_halts > MAX_CLEARED_HALTS) {
		halt(cable);
	} else if (cable->heard) {
		/* dwc3 fails requests like this when a new host opens the device. */
		cable_end_link(cable, &trouble_cleared_halt);
	}
}

/* A bus event has overtaken the read, or it was submitted just as a new host came. */
static void on_input_swallowed(struct cable *cable)
{
	if (cable->link)
		cable->heard = true;
	else if (!cable->host_forgotten)
		cable->host_missing = true;
}

static void on_orphan_done(struct cable *cable, struct request *request)
{
	if (request->is_write && request->result == -EPIPE)
		cable->writer.cut_short = false;
	if (!request->is_write && request->result > 0)
		on_input_swallowed(cable);
	request_queue_release(request->is_write ? &cable->writer.queue : &cable->reader.queue,
			      request);
}

static void on_done(struct cable *cable, struct request *request)
{
	request->state = REQUEST_DONE;
	if (request->result >= 0) {
		cable->progress++;
		cable->refusals = 0;
		/* Input since the last SUSPEND stands in for a RESUME that was never reported. */
		if (!request->is_write && request->suspends == cable->suspends)
			cable->suspended = false;
	} else if (!request->is_write && request_was_refused(request)) {
		request_queue_release(&cable->reader.queue, request);
		hold_back(cable);
	}
}

void cable_reap(struct cable *cable)
{
	struct request *done[ENDPOINTS_MAX_BATCH];
	int count;

	do {
		count = cable->endpoints->ops->reap(cable->endpoints, done, ARRAY_SIZE(done));
		for (int i = 0; i < count; i++) {
			if (done[i]->state == REQUEST_ORPHANED)
				on_orphan_done(cable, done[i]);
			else
				on_done(cable, done[i]);
		}
	} while (count == ARRAY_SIZE(done));
}

static void settle_writes(struct cable *cable)
{
	size_t before = cable->writer.queue.count;
	int error = writer_settle(&cable->writer);

	if (error == -EAGAIN) {
		hold_back(cable);
	} else if (error == -EIO) {
		cable_end_link(cable, &trouble_failed_request);
		cable->writer.cut_short = true;
	} else if (error) {
		on_failure(cable, error);
		cable->writer.cut_short = false;
	} else if (before && cable->writer.queue.count < before) {
		const struct request *oldest = request_queue_first(&cable->writer.queue);

		/* A header alone proves nothing: it may only be in the controller's FIFO. */
		cable->answered |= !oldest || oldest->part < PART_FIRST_DATA;
	}
}

static size_t payload_expected(const struct cable *cable)
{
	return cable->link ? link_payload_expected(cable->link) : 0;
}

static void receive(struct cable *cable, const uint8_t *data, size_t length)
{
	const struct framing_position position = {
		.packet_size = cable->reader.packet_size,
		.expected = payload_expected(cable),
		.adrift = !cable->link ||
			  (!payload_expected(cable) && !link_between_packets(cable->link)),
	};
	enum framing framing = framing_judge(&position, data, length);

	cable->cleared_halts = 0;
	if (framing == FRAMING_NEW_HOST) {
		cable_begin_link(cable);
		data += length - PACKET_HEADER_SIZE;
		length = PACKET_HEADER_SIZE;
	} else if (framing == FRAMING_BROKEN && cable->link) {
		cable_end_link(cable, &trouble_lost_bytes);
	}
	if (cable->link) {
		cable->heard = true;
		link_receive(cable->link, data, length);
	}
}

/* In the order of submission, whatever the order of completion. */
static void settle_reads(struct cable *cable)
{
	struct request *request;

	while ((request = request_queue_first(&cable->reader.queue)) &&
	       request->state == REQUEST_DONE) {
		request_queue_release(&cable->reader.queue, request);
		if (request->result < 0)
			on_failure(cable, request->result);
		else if (request->result > 0)
			receive(cable, request->data, (size_t)request->result);
	}
}

static size_t plan(struct cable *cable, struct request **batch)
{
	size_t count;
	int error;

	if (!may_submit(cable))
		return 0;
	error = reader_plan(&cable->reader, payload_expected(cable));
	if (!error && cable->link && writer_is_clean(&cable->writer))
		error = writer_plan(&cable->writer, cable->link);
	if (error)
		hold_back(cable);
	count = request_queue_planned(&cable->reader.queue, batch);
	return count + request_queue_planned(&cable->writer.queue, batch + count);
}

static void submit(struct cable *cable, struct request **batch, size_t count)
{
	int taken = cable->endpoints->ops->submit(cable->endpoints, batch, count);

	for (int i = 0; i < taken; i++) {
		batch[i]->state = REQUEST_SUBMITTED;
		batch[i]->suspends = cable->suspends;
	}
	if (taken <= 0)
		hold_back(cable);
}

/* Each submission is followed by a reaping, which finds refused writes while we have their data. */
void cable_pump(struct cable *cable)
{
	struct request *batch[ENDPOINTS_MAX_BATCH];

	for (int turn = 0;; turn++) {
		size_t count;

		cable_reap(cable);
		settle_writes(cable);
		settle_reads(cable);
		if (turn == PUMP_BUDGET) {
			task_post(&cable->pump);
			break;
		}
		count = plan(cable, batch);
		if (!count)
			break;
		/* A request goes to whichever host is there at that instant, so look first. */
		if (!cable_take_events(cable))
			submit(cable, batch, count);
	}
	cable_assess(cable);
}
