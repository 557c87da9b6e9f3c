/*
 * Notices when a cable is out of step with its host, and re-enumerates if that does not pass.
 * Re-enumerating empties both directions and makes any host start again, but it also interrupts
 * the gadget's other functions. No timer runs while all is well.
 */
#include <string.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "gadget/bulk/cable_internal.h"

/* Between re-enumerations. It doubles with each one that brings no host online. */
#define SHORTEST_GAP_MS 1000
#define LONGEST_GAP_MS 64000

/* The short waits let a last answer out, and let a new host take whole old packets. */
const struct trouble trouble_link_closed = { "the connection was closed", 100 };
const struct trouble trouble_lost_bytes = { "bytes from the host were lost", 100 };
const struct trouble trouble_failed_request = { "the controller left a hole in the output", 100 };
const struct trouble trouble_cleared_halt = { "the host reset the endpoints", 3000 };
static const struct trouble old_output = { "output for the previous host is in the way", 100 };
static const struct trouble halted = { "the controller fails requests", 1000 };
static const struct trouble no_greeting = { "the host sends data but no CNXN", 3000 };
static const struct trouble no_return = { "the host has not come back after a reset", 3000 };
static const struct trouble answer_not_taken = { "the host does not take our answer", 3000 };
static const struct trouble hung_read = { "a payload from the host does not end", 3000 };
static const struct trouble hung_write = { "the host stopped reading within a packet", 5000 };

static const struct trouble *diagnose(const struct cable *cable)
{
	if (cable->state == CABLE_DOWN)
		return NULL;
	if (cable->state == CABLE_HALTED)
		return &halted;
	if (!cable->link)
		return cable->fault;
	if (!cable->greeted && cable->heard)
		return &no_greeting;
	/* After a reset, adb's libusb back end drops the device, and looks only for new ones. */
	if (!cable->greeted)
		return cable->host_missing ? &no_return : NULL;
	if (!writer_is_clean(&cable->writer))
		return &old_output;
	if (!cable->answered && cable->writer.queue.count)
		return &answer_not_taken;
	/*
	 * Sleep excuses only a working connection. Hosts also suspend a device that they have given
	 * up on, and would never wake it.
	 */
	if (cable->suspended)
		return NULL;
	if (writer_within_payload(&cable->writer))
		return &hung_write;
	return reader_may_hang(&cable->reader, link_payload_expected(cable->link)) ? &hung_read
										   : NULL;
}

static void start_waiting(struct cable *cable)
{
	uint64_t allowed = cable->last_reenumeration_ms + cable->reenumeration_gap_ms;
	uint64_t now = clock_ms();
	uint64_t delay = cable->trouble->patience_ms;

	cable->progress_seen = cable->progress;
	timer_start(&cable->patience, allowed > now + delay ? allowed - now : delay);
}

void cable_assess(struct cable *cable)
{
	const struct trouble *trouble = diagnose(cable);

	if (cable->writer.admitted_host && cable->reenumeration_gap_ms)
		cable->reenumeration_gap_ms = SHORTEST_GAP_MS;
	cable->writer.admitted_host = false;
	if (trouble == cable->trouble)
		return;
	cable->trouble = trouble;
	if (trouble)
		start_waiting(cable);
	else
		timer_stop(&cable->patience);
}

/* All that can be done without the right to unbind. The host has to try again by itself. */
static void cancel_output(struct cable *cable, const struct trouble *trouble)
{
	int packet_size = cable->endpoints->ops->packet_size(cable->endpoints);

	if (packet_size <= 0) {
		cable_disconnect(cable);
		return;
	}
	if (trouble != &old_output)
		cable_end_link(cable, NULL);
	list_for_each(node, &cable->writer.queue.orphans)
		cable->endpoints->ops->cancel(cable->endpoints, request_at(node));
	writer_flushed(&cable->writer);
	cable->refusals = 0;
	cable_come_up(cable, (size_t)packet_size);
}

static void recover(struct cable *cable, const struct trouble *trouble)
{
	static struct log_limit limit;
	int error = cable->owner->reenumerate(cable);

	cable->last_reenumeration_ms = clock_ms();
	if (cable->reenumeration_gap_ms < LONGEST_GAP_MS)
		cable->reenumeration_gap_ms =
			max_size(2 * cable->reenumeration_gap_ms, SHORTEST_GAP_MS);
	if (is_shortage(error)) {
		log_limited(&limit, "%s: %s; cannot re-enumerate yet (%s)", cable->transport.name,
			    trouble->description, strerror(-error));
		/* Its streams may be what holds all descriptors. A new host has none yet. */
		if (trouble != &old_output)
			cable_end_link(cable, trouble);
		start_waiting(cable);
		return;
	}
	if (error) {
		log_limited(&limit, "%s: %s; cannot re-enumerate (%s), so waiting for the host",
			    cable->transport.name, trouble->description, strerror(-error));
		cancel_output(cable, trouble);
	} else {
		log_limited(&limit, "%s: re-enumerating: %s", cable->transport.name,
			    trouble->description);
		cable_disconnect(cable);
	}
	cable_forget_host(cable);
	cable->trouble = NULL;
	cable_pump(cable);
}

void cable_on_patience_over(struct timer *timer)
{
	struct cable *cable = container_of(timer, struct cable, patience);
	const struct trouble *trouble = cable->trouble;

	/* It may be the daemon that was held up, and not the host. */
	cable_handle_events(cable);
	if (!cable->trouble || timer_running(timer))
		return;
	if ((trouble == &hung_read || trouble == &hung_write) &&
	    cable->progress != cable->progress_seen)
		start_waiting(cable);
	else
		recover(cable, trouble);
}
