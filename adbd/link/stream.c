/* The streams of one link: their table, their lives, and the credit that paces their data. */
#include "adbd/link/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/base/timer.h"
#include "adbd/link/sink.h"
#include "adbd/link/source.h"
#include "adbd/settings/limits.h"
#include "config.h"

#define MUX_BUCKETS 256
/* Enough that a little input which a command never reads does not hold up the connection. */
#define OVERRUN_LIMIT MIB
#define TICK_MS 2000
#define BURST_STALLED_TICKS 3
/* The most that Linux lets a TCP socket hold by default. */
#define MAX_FINAL_BURST (32 * MIB)
#define BURST_CLOSE_MS 2000
#define HAS_DIALOGUES (!CONFIG_ADBD_SMALL)
#define DIALOGUE_ROUNDS 8
#define DIALOGUE_MAX_REQUEST (2 * KIB)
#define DIALOGUE_TIMEOUT_MS 5
/* Far above any real window, and far from overflow. */
#define CREDIT_BOUND ((int64_t)1 << 40)

enum stream_state {
	/* The host sent OPEN, and the service has yet to answer. */
	STREAM_ASKED,
	/* We sent OPEN, and the host has yet to answer. */
	STREAM_OFFERED,
	STREAM_OPEN,
};

/*
 * A queue that a host has filled by sending without credit. Withholding OKAY does not slow such a
 * host, so its connection is not read until the service has taken that queue.
 */
struct flood {
	bool active;
	struct timer tick;
	/* What the connection held at the last tick, and for how many ticks that has not fallen. */
	size_t queued_bytes;
	unsigned int stalled_ticks;
};

/*
 * Short requests that each get an answer before the next comes. After some rounds of that, a
 * request's OKAY waits a moment to leave with the answer, which halves the sends.
 */
struct dialogue {
	unsigned int rounds;
	bool unanswered;
	/* A request came while its OKAY was waiting. That may slow the host, so none waits again.
	 */
	bool broken;
	struct timer deadline;
};

struct stream {
	struct mux *mux;
	struct list in_bucket;
	struct list in_ready;
	uint32_t id;
	uint32_t remote_id;
	enum stream_state state;
	/* The first word of its destination, for the log and for reports. */
	char label[20];

	/* From stream_then_close_link(). */
	const char *link_close_reason;

	/* Credit is in bytes with delayed_ack, and otherwise 1 or 0 packets. */
	struct source source;
	int64_t our_credit;

	/* NULL discards the host's data. */
	struct sink *sink;
	/* From stream_accept_blank(): the stream stays open until these bytes have come. */
	uint64_t to_discard;
	int64_t host_credit;
	/* Credit that the host has used: held back until the sink has room, then due to it. */
	uint64_t credit_withheld;
	uint64_t credit_due;
	bool okay_due;
	/* Bytes that the host has sent without credit, and by when its CLSE must follow. */
	uint32_t final_burst;
	struct timer burst_deadline;
	/* The host has sent data without credit that was not such a burst. */
	bool overrun;
	struct flood flood;
	struct dialogue dialogue;
};

struct mux {
	struct mux_terms terms;
	const struct mux_ops *ops;
	struct link *link;
	/* Streams by their id. */
	struct list buckets[MUX_BUCKETS];
	size_t stream_count;
	/* Streams that have a packet to send, in turn. */
	struct list ready;
	/* Where the WRTE now arriving goes; NULL to discard it. */
	struct stream *receiving;
	/* What all its streams hold for their services. */
	size_t queued_bytes;
	/* Streams that must deliver their queues before the host is read again. */
	size_t flooded_count;
};

uint32_t mux_last_id;

static void send_packet(const struct mux *mux, uint32_t command, uint32_t arg0, uint32_t arg1,
			const void *payload, size_t length)
{
	mux->ops->send(mux->link, command, arg0, arg1, payload, length);
}

static void mux_schedule(struct mux *mux, struct stream *stream)
{
	if (list_linked(&stream->in_ready))
		return;
	list_append(&mux->ready, &stream->in_ready);
	mux->ops->wake(mux->link);
}

static void stream_on_source_ready(struct source *source)
{
	struct stream *stream = container_of(source, struct stream, source);

	mux_schedule(stream->mux, stream);
}

static struct stream *find_stream(struct mux *mux, uint32_t id)
{
	list_for_each(node, &mux->buckets[id % MUX_BUCKETS]) {
		struct stream *stream = container_of(node, struct stream, in_bucket);

		if (stream->id == id)
			return stream;
	}
	return NULL;
}

/* Gives the stream its id. Past max-streams it logs and fails. */
static int mux_add(struct mux *mux, struct stream *stream)
{
	static struct log_limit limit;

	if (mux->stream_count >= limits.max_streams) {
		log_limited(&limit, "refusing a stream: max-streams (%u) are open",
			    limits.max_streams);
		return -EMFILE;
	}
	do {
		stream->id = ++mux_last_id;
	} while (!stream->id || find_stream(mux, stream->id));
	list_append(&mux->buckets[stream->id % MUX_BUCKETS], &stream->in_bucket);
	mux->stream_count++;
	return 0;
}

static struct stream *stream_new(struct mux *mux)
{
	static struct log_limit limit;
	struct stream *stream = calloc(1, sizeof(*stream));

	if (!stream)
		log_limited(&limit, "refusing a stream: out of memory");
	if (!stream || mux_add(mux, stream) < 0) {
		free(stream);
		return NULL;
	}
	stream->mux = mux;
	source_init(&stream->source, stream_on_source_ready);
	return stream;
}

/* Only a socket can be left unread, so a build without any has no floods. */
static bool is_lenient(const struct stream *stream)
{
	return CONFIG_ADBD_SOCKETS && stream->mux->terms.lenient;
}

static bool is_flooded(const struct stream *stream)
{
	return CONFIG_ADBD_SOCKETS && stream->flood.active;
}

static void flood_end(struct stream *stream)
{
	if (!is_flooded(stream))
		return;
	stream->flood.active = false;
	timer_stop(&stream->flood.tick);
	stream->mux->flooded_count--;
	stream->mux->ops->wake(stream->mux->link);
}

static void mux_remove(struct mux *mux, struct stream *stream)
{
	if (mux->receiving == stream)
		mux->receiving = NULL;
	list_remove(&stream->in_ready);
	list_remove(&stream->in_bucket);
	mux->stream_count--;
}

static void stream_free(struct stream *stream)
{
	timer_stop(&stream->burst_deadline);
	timer_stop(&stream->dialogue.deadline);
	flood_end(stream);
	source_close(&stream->source);
	sink_finish(stream->sink);
	mux_remove(stream->mux, stream);
	free(stream);
}

/* Tells the host, and frees the stream. */
static void stream_close(struct stream *stream)
{
	struct mux *mux = stream->mux;

	send_packet(mux, ADB_CLSE, stream->id, stream->remote_id, NULL, 0);
	if (stream->link_close_reason)
		mux->ops->close_when_sent(mux->link, stream->link_close_reason);
	stream_free(stream);
}

/* Like stream_close(), but logs `reason` and drops what the service has not taken. */
static void stream_abort(struct stream *stream, const char *reason)
{
	log_warning("closing a %s stream: %s", stream->label, reason);
	sink_discard(stream->sink);
	stream_close(stream);
}

void stream_refuse(struct stream *stream)
{
	send_packet(stream->mux, ADB_CLSE, 0, stream->remote_id, NULL, 0);
	stream_free(stream);
}

void stream_fail(struct stream *stream, int error)
{
	static struct log_limit limit;

	log_limited(&limit, "%s: cannot open a stream: %s", stream->label, strerror(-error));
	stream_refuse(stream);
}

static const struct mux_terms *terms_of(const struct stream *stream)
{
	return &stream->mux->terms;
}

/* Gives the host its first credit. Returns the window to announce, which is 0 if there is none. */
static uint32_t stream_start_flow(struct stream *stream)
{
	/* Credit comes back as soon as a header is in, so a small window keeps the wire full. */
	uint32_t window = terms_of(stream)->delayed_ack ? limits.max_payload : 0;

	stream->host_credit = window ? window : 1;
	return window;
}

/* Accepts the stream if `error` is 0, and otherwise refuses it. */
static void answer(struct stream *stream, int error)
{
	struct mux *mux = stream->mux;
	uint8_t window[sizeof(uint32_t)];

	if (error) {
		stream_fail(stream, error);
		return;
	}
	stream->state = STREAM_OPEN;
	put_le32(window, stream_start_flow(stream));
	send_packet(mux, ADB_OKAY, stream->id, stream->remote_id, window,
		    mux->terms.delayed_ack ? sizeof(window) : 0);
	mux_schedule(stream->mux, stream);
}

static void stream_schedule_okay(struct stream *stream)
{
	stream->okay_due = true;
	mux_schedule(stream->mux, stream);
}

static void dialogue_note_request(struct dialogue *dialogue, uint32_t length)
{
	if (dialogue->unanswered && dialogue->rounds == DIALOGUE_ROUNDS)
		dialogue->broken = true;
	if (dialogue->unanswered || dialogue->broken || length > DIALOGUE_MAX_REQUEST)
		dialogue->rounds = 0;
	else if (dialogue->rounds < DIALOGUE_ROUNDS)
		dialogue->rounds++;
	dialogue->unanswered = true;
}

static void on_okay_deadline(struct timer *timer)
{
	struct stream *stream = container_of(timer, struct stream, dialogue.deadline);

	if (stream->okay_due)
		mux_schedule(stream->mux, stream);
}

/* The timer is left to run from round to round: setting it costs more than an early OKAY. */
static void send_okay_with_answer(struct stream *stream)
{
	struct timer *deadline = &stream->dialogue.deadline;

	stream->okay_due = true;
	deadline->expired = on_okay_deadline;
	if (!timer_running(deadline))
		timer_start(deadline, DIALOGUE_TIMEOUT_MS);
}

/*
 * Credit goes back whenever the service has taken all earlier data, even while a payload is still
 * arriving: the host then has the next one ready. That can cost a stalled stream one payload more,
 * so it stops when the connection's queues begin to fill.
 */
static void release_credit(struct stream *stream)
{
	const struct mux *mux = stream->mux;

	if (!stream->credit_withheld || (stream->sink && !sink_is_empty(stream->sink)))
		return;
	if (mux->receiving == stream && mux->queued_bytes &&
	    mux->queued_bytes > limits_queue_bound() / 8)
		return;
	stream->credit_due += stream->credit_withheld;
	stream->credit_withheld = 0;
	if (HAS_DIALOGUES && stream->dialogue.rounds == DIALOGUE_ROUNDS && stream->source.waiting)
		send_okay_with_answer(stream);
	else
		stream_schedule_okay(stream);
}

static void stream_on_sink_empty(void *stream)
{
	flood_end(stream);
	release_credit(stream);
}

/* Takes over both descriptors. `type` is that of the socket behind both, or 0. */
static int join_pair(struct stream *stream, int to_host, int from_host, int type)
{
	set_nonblocking(to_host, true);
	/* Two descriptors of one socket share the flag. */
	if (!type)
		set_nonblocking(from_host, true);
	source_set_fd(&stream->source, to_host, type);
	stream->sink =
		sink_new(from_host, type, &stream->mux->queued_bytes, stream_on_sink_empty, stream);
	return stream->sink ? 0 : -ENOMEM;
}

/* The two directions end at different times, so each gets a descriptor of its own. */
static int join(struct stream *stream, int fd)
{
	int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);

	if (copy >= 0)
		return join_pair(stream, fd, copy, socket_type_of(fd));
	close_fd(&fd);
	return -errno;
}

void stream_accept(struct stream *stream, int fd)
{
	answer(stream, join(stream, fd));
}

void stream_accept_pair(struct stream *stream, int to_host, int from_host)
{
	answer(stream, join_pair(stream, to_host, from_host, 0));
}

void stream_reply(struct stream *stream, const void *data, size_t length)
{
	answer(stream, source_set_bytes(&stream->source, data, length));
}

void stream_accept_blank(struct stream *stream, uint64_t to_send, uint64_t to_discard)
{
	stream->source.zeros = to_send;
	stream->to_discard = to_discard;
	answer(stream, 0);
}

int stream_open(struct mux *mux, const char *destination, int fd)
{
	size_t size = strlen(destination) + 1;
	struct stream *stream = NULL;
	uint32_t window;
	int error;

	if (size <= mux->terms.max_payload)
		stream = stream_new(mux);
	if (!stream) {
		close_fd(&fd);
		return -ECONNREFUSED;
	}
	error = join(stream, fd);
	if (error) {
		stream_free(stream);
		return error;
	}
	stream->state = STREAM_OFFERED;
	text_copy(stream->label, sizeof(stream->label), "reverse");
	window = stream_start_flow(stream);
	send_packet(mux, ADB_OPEN, stream->id, window, destination, size);
	return 0;
}

void stream_then_close_link(struct stream *stream, const char *reason)
{
	stream->link_close_reason = reason;
}

/*
 * Stock adb carries all of a PC's work on one connection, so its final burst is queued whole where
 * there is room. Both limits leave room for what has been read already, and for other streams.
 */
static size_t queue_limit(const struct stream *stream)
{
	size_t bound = limits_queue_bound();

	return stream->overrun ? min_size(OVERRUN_LIMIT, bound / 4) : bound / 2;
}

static void on_tick(struct timer *timer)
{
	struct stream *stream = container_of(timer, struct stream, flood.tick);
	struct flood *flood = &stream->flood;

	if (stream->mux->queued_bytes < flood->queued_bytes)
		flood->stalled_ticks = 0;
	else
		flood->stalled_ticks++;
	flood->queued_bytes = stream->mux->queued_bytes;
	/* The client behind a final burst has gone, and those that wait behind it have not. */
	if (!stream->overrun && flood->stalled_ticks >= BURST_STALLED_TICKS) {
		stream_abort(stream, "its client has gone, and its service takes none of the rest");
		return;
	}
	/*
	 * A TCP host's hang-up waits behind the data that we are not reading. But a closed socket
	 * answers any data with a reset, and a spare OKAY is nothing to a host that waits for none.
	 */
	stream_schedule_okay(stream);
	timer_start(timer, TICK_MS);
}

/* Begins a flood if the data that the stream has just queued calls for one. */
static void flood_check(struct stream *stream)
{
	struct mux *mux = stream->mux;

	if (is_flooded(stream) || !(stream->overrun || stream->final_burst) ||
	    sink_is_empty(stream->sink) || mux->queued_bytes <= queue_limit(stream))
		return;
	stream->flood = (struct flood){ .active = true,
					.tick.expired = on_tick,
					.queued_bytes = mux->queued_bytes };
	timer_start(&stream->flood.tick, TICK_MS);
	mux->flooded_count++;
	/* Its output needs no credit from now on. */
	mux_schedule(mux, stream);
}

static void stream_add_credit(struct stream *stream, int64_t bytes)
{
	int64_t sum = stream->our_credit + bytes;

	/* A plain OKAY is a flag, not a count: hosts send several for one WRTE. */
	if (!terms_of(stream)->delayed_ack)
		stream->our_credit = 1;
	else if (sum > -CREDIT_BOUND && sum < CREDIT_BOUND)
		stream->our_credit = sum;
	if (stream->state == STREAM_OPEN && !stream->source.waiting)
		mux_schedule(stream->mux, stream);
}

/*
 * Once its client hangs up, the stock server stops waiting for credit. It sends whatever that
 * socket still holds, as full packets and then at most one short one, and closes the stream.
 * That shape is forgiven on any transport; on a strict one, only if the CLSE does follow.
 */
static bool fits_final_burst(struct stream *stream, uint32_t length)
{
	if (stream->final_burst >= MAX_FINAL_BURST)
		return false;
	if (length < terms_of(stream)->max_payload)
		stream->final_burst = MAX_FINAL_BURST;
	else
		stream->final_burst += length;
	return true;
}

/* Returns whether a WRTE that has no credit is taken. */
static bool forgive_overrun(struct stream *stream, uint32_t length)
{
	if (!is_lenient(stream))
		return fits_final_burst(stream, length);
	if (!terms_of(stream)->stock_host || !fits_final_burst(stream, length))
		stream->overrun = true;
	return true;
}

static void close_link_for_overrun(const struct stream *stream)
{
	stream->mux->ops->close(stream->mux->link, "the host sent data without credit");
}

/* On a busy link the CLSE may be queued behind other streams' data. */
static void on_burst_deadline(struct timer *timer)
{
	const struct stream *stream = container_of(timer, struct stream, burst_deadline);

	if (stream->mux->ops->is_between_packets(stream->mux->link))
		close_link_for_overrun(stream);
	else
		timer_start(timer, BURST_CLOSE_MS);
}

static void stream_write_begin(struct stream *stream, uint32_t length)
{
	const struct mux_terms *terms = terms_of(stream);
	uint32_t cost = terms->delayed_ack ? length : 1;
	/* Hosts do not trim a packet to fit the window. */
	int64_t overshoot = terms->delayed_ack ? terms->max_payload : 0;

	stream->host_credit -= cost;
	if (stream->host_credit < -overshoot && !forgive_overrun(stream, length)) {
		close_link_for_overrun(stream);
		stream->mux->receiving = NULL;
		return;
	}
	stream->credit_withheld += cost;
	/* Another host may leave Nagle's algorithm on, and need the OKAY to send the payload. */
	if (HAS_DIALOGUES && terms->stock_host)
		dialogue_note_request(&stream->dialogue, length);
	release_credit(stream);
}

static void discard(struct stream *stream, size_t length)
{
	stream->to_discard -= stream->to_discard < length ? stream->to_discard : length;
	if (!stream->to_discard)
		mux_schedule(stream->mux, stream);
}

/* Closing a stream that holds nothing would free nothing. */
static bool overflows(const struct stream *stream)
{
	if (sink_is_empty(stream->sink))
		return false;
	/* A flood grows no further, so it may keep what it has when memory runs short. */
	return stream->mux->queued_bytes >
	       (is_flooded(stream) ? limits.max_queued_bytes : limits_queue_bound());
}

/* After giving the sink something. */
static bool survives(struct stream *stream, int error)
{
	if (is_lenient(stream))
		flood_check(stream);
	if (!error && !overflows(stream))
		return true;
	stream_abort(stream,
		     error ? strerror(-error) : "the connection holds more than max-queued-bytes");
	return false;
}

static void stream_write_data(struct stream *stream, const uint8_t *data, size_t length)
{
	if (stream->sink)
		survives(stream, sink_write(stream->sink, data, length));
	else
		discard(stream, length);
}

static void stream_write_end(struct stream *stream)
{
	if (stream->final_burst && !is_lenient(stream)) {
		stream->burst_deadline.expired = on_burst_deadline;
		timer_start(&stream->burst_deadline, BURST_CLOSE_MS);
	}
	if (!stream->sink || survives(stream, sink_end_message(stream->sink)))
		release_credit(stream);
}

static void make_okay(struct stream *stream, struct packet_header *header, uint8_t *payload)
{
	uint32_t credit = stream->credit_due < INT32_MAX ? (uint32_t)stream->credit_due : INT32_MAX;

	header->command = ADB_OKAY;
	if (terms_of(stream)->delayed_ack) {
		put_le32(payload, credit);
		header->length = sizeof(uint32_t);
	}
	stream->host_credit += credit;
	stream->credit_due -= credit;
	stream->okay_due = stream->credit_due > 0;
}

/* Resets are everyday events on forwarded sockets, so the lines are rationed. */
static void close_at_end_of_output(struct stream *stream, int error)
{
	static struct log_limit limit;

	if (error)
		log_limited(&limit, "closing a %s stream: cannot read from it: %s", stream->label,
			    strerror(-error));
	stream_close(stream);
}

static bool make_write(struct stream *stream, struct packet_header *header, struct outgoing *packet)
{
	const struct mux_terms *terms = terms_of(stream);
	/* A checksum needs the bytes in memory. */
	int pipe = terms->checksummed ? -1 : packet->pipe;
	size_t limit = terms->max_payload;
	ssize_t count;

	if (terms->delayed_ack && !is_flooded(stream) && stream->our_credit < (int64_t)limit &&
	    !source_has_messages(&stream->source))
		limit = (size_t)stream->our_credit;
	count = source_read(&stream->source, packet->payload, pipe, limit, &packet->in_pipe);
	if (count <= 0) {
		if (count != -EAGAIN)
			close_at_end_of_output(stream, (int)count);
		return false;
	}
	header->command = ADB_WRTE;
	header->length = (uint32_t)count;
	stream->dialogue.unanswered = false;
	stream->our_credit -= terms->delayed_ack ? count : 1;
	return true;
}

/*
 * A flooded stream needs no credit. The host's OKAYs are among what we are not reading, and a
 * service that cannot write may never read.
 */
static bool may_write(const struct stream *stream)
{
	return (stream->our_credit > 0 || is_flooded(stream)) && !stream->source.waiting;
}

/* The stream's turn to send. It may end instead, and is then freed. */
static bool stream_next_packet(struct stream *stream, struct packet_header *header,
			       struct outgoing *packet)
{
	*header = (struct packet_header){ .arg0 = stream->id, .arg1 = stream->remote_id };
	if (stream->okay_due) {
		make_okay(stream, header, packet->payload);
	} else if (source_exhausted(&stream->source)) {
		if (!stream->to_discard)
			stream_close(stream);
		return false;
	} else if (!may_write(stream) || !make_write(stream, header, packet)) {
		return false;
	}
	if (may_write(stream) || source_exhausted(&stream->source))
		mux_schedule(stream->mux, stream);
	return true;
}

struct mux *mux_new(const struct mux_terms *terms, const struct mux_ops *ops, struct link *link)
{
	struct mux *mux = calloc(1, sizeof(*mux));

	if (!mux)
		return NULL;
	mux->terms = *terms;
	mux->ops = ops;
	mux->link = link;
	list_init(&mux->ready);
	for (size_t i = 0; i < MUX_BUCKETS; i++)
		list_init(&mux->buckets[i]);
	return mux;
}

void mux_free(struct mux *mux)
{
	for (size_t i = 0; i < MUX_BUCKETS; i++) {
		list_for_each(node, &mux->buckets[i])
			stream_free(container_of(node, struct stream, in_bucket));
	}
	free(mux);
}

bool mux_next_packet(struct mux *mux, struct packet_header *header, struct outgoing *packet)
{
	struct list *node;

	while ((node = list_pop(&mux->ready))) {
		if (stream_next_packet(container_of(node, struct stream, in_ready), header, packet))
			return true;
	}
	return false;
}

/* In the original protocol, WRTE and CLSE leave the sender's id 0. */
static bool is_from_peer(const struct stream *stream, const struct packet_header *header)
{
	return stream && stream->state == STREAM_OPEN &&
	       (header->arg0 == stream->remote_id || header->arg0 == 0);
}

/* Returns NULL, or what is wrong with an OPEN. Its destination may end in any number of NULs. */
static const char *check_open(const struct mux *mux, const struct packet_header *header,
			      const uint8_t *payload)
{
	size_t length = header->length;

	if ((header->arg1 != 0) != mux->terms.delayed_ack)
		return "an OPEN must have a window with delayed_ack, and none without";
	while (length && !payload[length - 1])
		length--;
	return memchr(payload, 0, length) ? "its destination has a NUL in it" : NULL;
}

static void request_stream(const struct mux *mux, struct stream *stream, const char *destination)
{
	int error;

	text_copy(stream->label, min_size(sizeof(stream->label), strcspn(destination, ",:") + 1),
		  destination);
	error = mux->ops->request_stream(mux->link, stream->id, destination);
	if (error)
		stream_fail(stream, error);
}

static void on_open(struct mux *mux, const struct packet_header *header, const uint8_t *payload)
{
	static struct log_limit limit;
	const char *problem = check_open(mux, header, payload);
	char *destination = problem ? NULL : strndup((const char *)payload, header->length);
	struct stream *stream = destination ? stream_new(mux) : NULL;

	if (!destination)
		log_limited(&limit, "refusing a stream: %s", problem ? problem : "out of memory");
	if (stream) {
		stream->remote_id = header->arg0;
		stream_add_credit(stream, header->arg1);
		request_stream(mux, stream, destination);
	} else {
		send_packet(mux, ADB_CLSE, 0, header->arg0, NULL, 0);
	}
	free(destination);
}

static void on_okay(struct mux *mux, const struct packet_header *header, const uint8_t *payload)
{
	struct stream *stream = find_stream(mux, header->arg1);
	size_t credit_size = mux->terms.delayed_ack ? sizeof(int32_t) : 0;

	if (!stream) {
		send_packet(mux, ADB_CLSE, header->arg1, header->arg0, NULL, 0);
		return;
	}
	if (stream->state == STREAM_OFFERED) {
		stream->remote_id = header->arg0;
		stream->state = STREAM_OPEN;
	}
	if (is_from_peer(stream, header) && header->length == credit_size)
		stream_add_credit(stream, credit_size ? (int32_t)get_le32(payload) : 0);
}

static void on_close(struct mux *mux, const struct packet_header *header)
{
	struct stream *stream = find_stream(mux, header->arg1);

	if (is_from_peer(stream, header))
		stream_close(stream);
	else if (stream && stream->state == STREAM_OFFERED)
		stream_free(stream);
}

void mux_write_begin(struct mux *mux, const struct packet_header *header)
{
	struct stream *stream = find_stream(mux, header->arg1);

	if (!is_from_peer(stream, header))
		return;
	mux->receiving = stream;
	stream_write_begin(stream, header->length);
}

void mux_write_data(struct mux *mux, const uint8_t *data, size_t length)
{
	if (mux->receiving)
		stream_write_data(mux->receiving, data, length);
}

size_t mux_write_spliced(struct mux *mux, int fd, size_t length)
{
	struct stream *stream = mux->receiving;

	return stream && stream->sink ? sink_splice(stream->sink, fd, length) : 0;
}

void mux_write_end(struct mux *mux)
{
	struct stream *stream = mux->receiving;

	mux->receiving = NULL;
	/* Freeing a stream clears `receiving`, through a pointer that the analyzer loses. */
	if (stream)
		stream_write_end(stream); /* NOLINT(clang-analyzer-unix.Malloc) */
}

static void on_whole_write(struct mux *mux, const struct packet_header *header,
			   const uint8_t *payload)
{
	mux_write_begin(mux, header);
	mux_write_data(mux, payload, header->length);
	mux_write_end(mux);
}

void mux_handle_packet(struct mux *mux, const struct packet_header *header, const uint8_t *payload)
{
	if (header->command == ADB_OPEN && header->arg0)
		on_open(mux, header, payload);
	else if (header->command == ADB_OKAY && header->arg0 && header->arg1)
		on_okay(mux, header, payload);
	else if (header->command == ADB_WRTE)
		on_whole_write(mux, header, payload);
	else if (header->command == ADB_CLSE)
		on_close(mux, header);
}

struct stream *mux_find_asked(struct mux *mux, uint32_t id)
{
	struct stream *stream = find_stream(mux, id);

	return stream && stream->state == STREAM_ASKED ? stream : NULL;
}

void mux_visit(const struct mux *mux, stream_visitor *visit, void *data)
{
	for (size_t i = 0; i < MUX_BUCKETS; i++) {
		list_for_each(node, &mux->buckets[i]) {
			const struct stream *stream = container_of(node, struct stream, in_bucket);

			visit(data, stream->id, stream->label);
		}
	}
}

bool mux_is_flooded(const struct mux *mux)
{
	return mux->flooded_count;
}

size_t mux_queued_bytes(const struct mux *mux)
{
	return mux->queued_bytes;
}
