/* Moves one configuration's data, and notices when the host is out of step. */
#include "gadget/bulk/cable.h"

#include <errno.h>
#include <string.h>

#include "adbd/base/log.h"

#define FULL_SPEED_PACKET_SIZE 64
/* At full speed a larger packet would hold up an echo for most of a second. */
#define FULL_SPEED_MAX_PAYLOAD (68 * KIB)
/* Submissions in one turn, before other descriptors get theirs. */
#define PUMP_BUDGET 8
#define FIRST_RETRY_MS 20U
#define MAX_REFUSALS 7
/* One clear-halt fails each queued read once. Far more than that is a broken endpoint. */
#define MAX_CLEARED_HALTS (4 * ENDPOINTS_MAX_BATCH)
/* Disabled endpoints give requests back at once, but chipidea can lose one. */
#define STOP_DEADLINE_MS 250

_Static_assert(2 * CABLE_MAX_DEPTH + CABLE_MAX_SPARE_READS <= ENDPOINTS_MAX_BATCH,
	       "full queues fit in one batch");

enum input {
	ON_BYTES,
	ON_CNXN,
	ON_ANSWER_TAKEN,
	ON_ADMISSION,
	/* A CNXN came where the link expected something else. */
	ON_NEW_HOST,
	ON_FAULT,
	ON_REQUESTS_FAIL,
	ON_STOP,
};

#define IN(state) (1U << CABLE_##state)
#define AFTER_CNXN (IN(GREETED) | IN(CHALLENGED) | IN(ADMITTED) | IN(ONLINE))
#define RUNNING (IN(LISTENING) | IN(HEARD) | AFTER_CNXN | IN(ADRIFT))

static void announce_host(struct cable *cable);
static void drop_output(struct cable *cable);
static void drop_link(struct cable *cable);
static void drop_everything(struct cable *cable);

/* An input that has no row for the present state changes nothing. */
static const struct transition {
	unsigned int from;
	enum input input : 8;
	enum cable_state to : 8;
	void (*action)(struct cable *cable);
} transitions[] = {
	{ IN(LISTENING), ON_BYTES, CABLE_HEARD, announce_host },
	{ IN(HALTED), ON_BYTES, CABLE_HALTED, announce_host },
	{ IN(STOPPING), ON_BYTES, CABLE_STOPPING, announce_host },
	{ IN(HEARD) | AFTER_CNXN, ON_CNXN, CABLE_GREETED, drop_output },
	{ IN(GREETED), ON_ANSWER_TAKEN, CABLE_CHALLENGED, NULL },
	{ IN(GREETED), ON_ADMISSION, CABLE_ADMITTED, NULL },
	{ IN(ADMITTED), ON_ANSWER_TAKEN, CABLE_ONLINE, NULL },
	{ IN(CHALLENGED), ON_ADMISSION, CABLE_ONLINE, NULL },
	{ RUNNING, ON_NEW_HOST, CABLE_LISTENING, drop_link },
	{ RUNNING | IN(HALTED), ON_FAULT, CABLE_ADRIFT, drop_link },
	{ RUNNING, ON_REQUESTS_FAIL, CABLE_HALTED, drop_everything },
	{ RUNNING | IN(HALTED), ON_STOP, CABLE_STOPPING, drop_everything },
};

/* How long each trouble may last before the bus hears of it. */
static const unsigned int trouble_timeout_ms[TROUBLE_COUNT] = {
	/* Enough to let a last answer out, and to let a new host take whole old packets. */
	[TROUBLE_LINK_CLOSED] = 100,
	[TROUBLE_LOST_BYTES] = 100,
	[TROUBLE_HOLE_IN_OUTPUT] = 100,
	[TROUBLE_OLD_OUTPUT] = 100,
	/* The next step normally follows at once, and no working connection is at stake. */
	[TROUBLE_CLEARED_HALT] = 1000,
	[TROUBLE_REQUESTS_FAIL] = 1000,
	[TROUBLE_NO_GREETING] = 1000,
	[TROUBLE_ANSWER_NOT_TAKEN] = 1000,
	/* A host that is only slow looks the same. These two count from the last progress. */
	[TROUBLE_HUNG_READ] = 2000,
	[TROUBLE_HUNG_WRITE] = 2000,
	[TROUBLE_TOKEN_UNANSWERED] = 5000,
};

static bool is_in(const struct cable *cable, unsigned int states)
{
	return states & (1U << cable->state);
}

static void feed(struct cable *cable, enum input input)
{
	for (const struct transition *row = transitions;
	     row < transitions + ARRAY_SIZE(transitions); row++) {
		if (row->input != input || !is_in(cable, row->from))
			continue;
		cable->state = row->to;
		if (row->action)
			row->action(cable);
		return;
	}
}

static void report(struct cable *cable, enum cable_report_kind kind, enum trouble trouble)
{
	cable->ops->report(cable, (struct cable_report){ kind, trouble });
}

static void announce_host(struct cable *cable)
{
	report(cable, REPORT_HEARD, TROUBLE_NONE);
}

static void drop_output(struct cable *cable)
{
	writer_abandon(&cable->writer);
}

static void drop_link(struct cable *cable)
{
	link_free(cable->link);
	cable->link = NULL;
	drop_output(cable);
}

static void drop_everything(struct cable *cable)
{
	drop_link(cable);
	request_queue_abandon(&cable->reader.queue);
	writer_flushed(&cable->writer);
	timer_stop(&cable->retry);
	cable->refusals = cable->cleared_halts = 0;
}

static void lose_link(struct cable *cable, enum trouble fault)
{
	cable->fault = fault;
	feed(cable, ON_FAULT);
}

static void begin_link(struct cable *cable)
{
	cable->link = link_new(&cable->transport);
	if (!cable->link)
		lose_link(cable, TROUBLE_LINK_CLOSED);
}

/* A suspend alone holds nothing back: the link may only be idle, and our request would wake it. */
static bool may_submit(const struct cable *cable)
{
	return is_in(cable, RUNNING) && !timer_running(&cable->retry) &&
	       cable->refusals <= MAX_REFUSALS;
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
		feed(cable, ON_REQUESTS_FAIL);
}

/* dwc3 fails its requests when a new host opens the device and clears the endpoints' halts. */
static void on_failure(struct cable *cable, int error)
{
	log_debug("a request failed: %s", strerror(-error));
	if (!is_cleared_halt(error) || ++cable->cleared_halts > MAX_CLEARED_HALTS)
		feed(cable, ON_REQUESTS_FAIL);
	else if (is_in(cable, IN(HEARD) | AFTER_CNXN))
		lose_link(cable, TROUBLE_CLEARED_HALT);
}

/* Input that such a read took is lost, but still shows that a host is there. */
static void on_abandoned_done(struct cable *cable, struct request *request)
{
	if (!request->is_write && request->result > 0)
		feed(cable, ON_BYTES);
	if (request->state == REQUEST_STRAY) {
		request_free_stray(request);
		return;
	}
	if (request->is_write && is_cleared_halt(request->result))
		cable->writer.cut_short = false;
	request_queue_release(request->is_write ? &cable->writer.queue : &cable->reader.queue,
			      request);
}

static void on_too_large(struct cable *cable, struct request *request)
{
	if (cable->reader.queue.request_size > CABLE_SAFE_REQUEST_SIZE)
		log_warning("usb-request-size is 16K for this connection, as the kernel refused "
			    "%zu bytes: %s",
			    request->length, strerror(-request->result));
	cable->reader.queue.request_size = CABLE_SAFE_REQUEST_SIZE;
	cable->writer.queue.request_size = CABLE_SAFE_REQUEST_SIZE;
	if (request->is_write)
		writer_take_back(&cable->writer, request);
	else
		request_queue_release(&cable->reader.queue, request);
}

static void on_done(struct cable *cable, struct request *request)
{
	request->state = REQUEST_DONE;
	if (request->result >= 0) {
		cable->progressed = true;
		cable->refusals = 0;
		/* Input since the last SUSPEND stands in for a RESUME that was never reported. */
		if (!request->is_write && request->suspends == cable->suspends)
			cable->suspended = false;
	} else if (request_was_too_large(request)) {
		on_too_large(cable, request);
	} else if (!request->is_write && request_was_refused(request)) {
		request_queue_release(&cable->reader.queue, request);
		hold_back(cable);
	}
}

static void reap(struct cable *cable)
{
	struct request *done[ENDPOINTS_MAX_BATCH];
	int count;

	do {
		count = cable->endpoints->ops->reap(cable->endpoints, done, ARRAY_SIZE(done));
		for (int i = 0; i < count; i++) {
			if (done[i]->state == REQUEST_SUBMITTED)
				on_done(cable, done[i]);
			else
				on_abandoned_done(cable, done[i]);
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
		lose_link(cable, TROUBLE_HOLE_IN_OUTPUT);
		cable->writer.cut_short = true;
	} else if (error) {
		on_failure(cable, error);
		cable->writer.cut_short = false;
	} else if (cable->writer.queue.count < before) {
		const struct request *oldest = request_queue_first(&cable->writer.queue);

		/* A header alone proves nothing: it may only be in the controller's FIFO. */
		if (!oldest || oldest->part < PART_FIRST_DATA)
			feed(cable, ON_ANSWER_TAKEN);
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
	cable->spoke_last = false;
	if (framing == FRAMING_NEW_HOST) {
		feed(cable, ON_NEW_HOST);
		begin_link(cable);
		data += length - PACKET_HEADER_SIZE;
		length = PACKET_HEADER_SIZE;
	} else if (framing == FRAMING_BROKEN && cable->link) {
		lose_link(cable, TROUBLE_LOST_BYTES);
	}
	feed(cable, ON_BYTES);
	if (cable->link)
		link_receive(cable->link, data, length);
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

	if (cable->held || !may_submit(cable))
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
		cable->spoke_last |= batch[i]->is_write;
	}
	if (taken <= 0)
		hold_back(cable);
}

static enum trouble diagnose_greeted(const struct cable *cable)
{
	if (!writer_is_clean(&cable->writer))
		return TROUBLE_OLD_OUTPUT;
	if (is_in(cable, IN(GREETED) | IN(ADMITTED)) && cable->writer.queue.count)
		return TROUBLE_ANSWER_NOT_TAKEN;
	/* A host that waits for approval has sent its key, and so spoke last. */
	if (cable->state == CABLE_CHALLENGED && cable->spoke_last)
		return TROUBLE_TOKEN_UNANSWERED;
	/*
	 * A suspend excuses a stall only from here on, where the connection works. Hosts also
	 * suspend a device that they have given up on.
	 */
	if (cable->suspended)
		return TROUBLE_NONE;
	if (writer_within_payload(&cable->writer))
		return TROUBLE_HUNG_WRITE;
	return reader_may_hang(&cable->reader, payload_expected(cable)) ? TROUBLE_HUNG_READ
									: TROUBLE_NONE;
}

static enum trouble diagnose(const struct cable *cable)
{
	switch (cable->state) {
	case CABLE_HEARD:
		return TROUBLE_NO_GREETING;
	case CABLE_ADRIFT:
		return cable->fault;
	case CABLE_HALTED:
		return TROUBLE_REQUESTS_FAIL;
	default:
		return is_in(cable, AFTER_CNXN) ? diagnose_greeted(cable) : TROUBLE_NONE;
	}
}

/* No timer runs while all is well. */
static void assess(struct cable *cable)
{
	enum trouble trouble = diagnose(cable);
	bool moving = cable->progressed &&
		      (trouble == TROUBLE_HUNG_READ || trouble == TROUBLE_HUNG_WRITE);

	cable->progressed = false;
	if (trouble == cable->trouble && !moving)
		return;
	cable->trouble = trouble;
	if (trouble)
		timer_start(&cable->deadline, trouble_timeout_ms[trouble]);
	else
		timer_stop(&cable->deadline);
	if (cable->trouble_reported)
		report(cable, REPORT_TROUBLE, TROUBLE_NONE);
	cable->trouble_reported = false;
}

/* Each submission is followed by a reaping, which finds refused writes while we have their data. */
static void move_data(struct cable *cable)
{
	struct request *batch[ENDPOINTS_MAX_BATCH];

	for (int turn = 0;; turn++) {
		size_t count;

		reap(cable);
		settle_writes(cable);
		settle_reads(cable);
		if (turn == PUMP_BUDGET) {
			task_post(&cable->pump);
			break;
		}
		count = plan(cable, batch);
		/* A request goes to whichever host is there at that instant, so look first. */
		if (!count || cable->ops->news_pending(cable))
			break;
		submit(cable, batch, count);
	}
	assess(cable);
}

static void collect_requests(struct cable *cable)
{
	reap(cable);
	if (timer_running(&cable->retry) &&
	    !(list_empty(&cable->reader.queue.orphans) && list_empty(&cable->writer.queue.orphans)))
		return;
	cable_close(cable);
	report(cable, REPORT_STOPPED, TROUBLE_NONE);
}

void cable_handle_completions(struct cable *cable)
{
	if (cable->state == CABLE_STOPPING)
		collect_requests(cable);
	else if (cable->state != CABLE_STOPPED)
		move_data(cable);
	else if (cable->endpoints)
		reap(cable);
}

static void on_pump(struct task *task)
{
	cable_handle_completions(container_of(task, struct cable, pump));
}

static void on_retry(struct timer *timer)
{
	cable_handle_completions(container_of(timer, struct cable, retry));
}

static void on_trouble_deadline(struct timer *timer)
{
	struct cable *cable = container_of(timer, struct cable, deadline);

	/* It may be the daemon that was held up, and not the host. */
	move_data(cable);
	if (!cable->trouble || timer_running(timer))
		return;
	cable->trouble_reported = true;
	report(cable, REPORT_TROUBLE, cable->trouble);
}

static void on_wake(struct transport *transport)
{
	move_data(container_of(transport, struct cable, transport));
}

/* The host cannot be told, and will not send CNXN again until the device leaves the bus. */
static void on_close(struct transport *transport)
{
	struct cable *cable = container_of(transport, struct cable, transport);

	lose_link(cable, TROUBLE_LINK_CLOSED);
	move_data(cable);
}

static void on_restart(struct transport *transport)
{
	feed(container_of(transport, struct cable, transport), ON_CNXN);
}

static void on_admitted(struct transport *transport)
{
	struct cable *cable = container_of(transport, struct cable, transport);

	feed(cable, ON_ADMISSION);
	report(cable, REPORT_ADMITTED, TROUBLE_NONE);
}

/* A host that old output holds up is a new one: it has no streams yet, and keeps its link. */
static bool is_stuck(const struct cable *cable)
{
	return cable->trouble_reported && cable->trouble != TROUBLE_OLD_OUTPUT;
}

static void give_up_output(struct cable *cable, bool cancel)
{
	if (!cable->trouble_reported)
		return;
	if (is_stuck(cable))
		lose_link(cable, TROUBLE_NONE);
	list_for_each(node, &cable->writer.queue.orphans) {
		if (cancel)
			cable->endpoints->ops->cancel(cable->endpoints, request_at(node));
	}
	writer_flushed(&cable->writer);
	cable->refusals = 0;
	cable->trouble = TROUBLE_NONE;
	cable->trouble_reported = false;
}

void cable_command(struct cable *cable, enum cable_command command)
{
	if (is_in(cable, IN(STOPPED) | IN(STOPPING)))
		return;
	switch (command) {
	case COMMAND_HOLD:
	case COMMAND_PROCEED:
		cable->held = command == COMMAND_HOLD;
		break;
	case COMMAND_SUSPEND:
	case COMMAND_RESUME:
		cable->suspended = command == COMMAND_SUSPEND;
		cable->suspends += cable->suspended;
		cable->refusals = 0;
		timer_stop(&cable->retry);
		break;
	case COMMAND_RELEASE:
		if (is_stuck(cable) && cable->link)
			lose_link(cable, cable->trouble);
		break;
	case COMMAND_CANCEL_OUTPUT:
	case COMMAND_FORGET_OUTPUT:
		give_up_output(cable, command == COMMAND_CANCEL_OUTPUT);
		break;
	case COMMAND_STOP:
		feed(cable, ON_STOP);
		timer_stop(&cable->deadline);
		timer_start(&cable->retry, STOP_DEADLINE_MS);
		break;
	}
	task_post(&cable->pump);
}

int cable_start(struct cable *cable, const struct cable_setup *setup, struct endpoints *endpoints,
		const struct cable_ops *ops)
{
	static const struct transport_ops transport_ops = {
		.wake = on_wake, .close = on_close, .restart = on_restart, .admitted = on_admitted
	};
	const struct cable_tuning *tuning = &setup->tuning;
	size_t limit = setup->packet_size > FULL_SPEED_PACKET_SIZE ? ADB_MAX_PAYLOAD
								   : FULL_SPEED_MAX_PAYLOAD;

	*cable = (struct cable){
		.transport = { .ops = &transport_ops,
			       .gate = ops->gate,
			       .max_payload = (uint32_t)min_size(tuning->max_payload, limit) },
		.ops = ops,
		.endpoints = endpoints,
		.reader = { .packet_size = setup->packet_size,
			    .depth = tuning->reads,
			    .spares = tuning->spare_reads },
		.pump.run = on_pump,
		.retry.expired = on_retry,
		.deadline.expired = on_trouble_deadline,
	};
	request_queue_init(&cable->reader.queue, tuning->request_size);
	if (writer_init(&cable->writer, setup) < 0)
		return -ENOMEM;
	cable->state = CABLE_LISTENING;
	begin_link(cable);
	task_post(&cable->pump);
	return 0;
}

void cable_close(struct cable *cable)
{
	if (cable->state == CABLE_STOPPED)
		return;
	cable->state = CABLE_STOPPED;
	drop_everything(cable);
	timer_stop(&cable->deadline);
	task_cancel(&cable->pump);
	request_queue_free(&cable->reader.queue, &cable->endpoints->strays);
	writer_free(&cable->writer, &cable->endpoints->strays);
}
