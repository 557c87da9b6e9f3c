/* The link's channels to the monitor and to its sessions. */
#include "adbd/link/monitor.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "config.h"

#define STREAMS_PER_MESSAGE 512

struct session {
	struct list node;
	struct channel channel;
};

static struct channel monitor;
static const struct link_role *(*start_role)(const struct link_setup *setup, int fd);
static const struct link_role *role;
static uint64_t spare_memory;
static bool memory_asked;

/* From a host's CNXN until it has gone. */
static struct link *current;
static uint32_t attempt;
static bool token_outstanding;
/* The last one takes new streams. The others are answering what they had. */
static struct list sessions = LIST_INIT(sessions);

void monitor_send(const struct message *message)
{
	channel_send(&monitor, message);
}

static bool send_log_line(const char *line, size_t length)
{
	if (channel_is_congested(&monitor))
		return false;
	monitor_send(&(struct message){ .type = LOG_LINE, .data = line, .length = length - 1 });
	return true;
}

/* A link cannot read /proc, so it goes by the monitor's last answer. */
static uint64_t ask_for_spare_memory(void)
{
	if (!memory_asked)
		monitor_send(&(struct message){ .type = LINK_ASK_MEMORY });
	memory_asked = true;
	return spare_memory;
}

static struct mux *streams(void)
{
	return current ? link_streams(current) : NULL;
}

static struct session *newest_session(void)
{
	return list_empty(&sessions) ? NULL : container_of(sessions.prev, struct session, node);
}

static void free_session(struct session *session)
{
	list_remove(&session->node);
	channel_close(&session->channel);
	free(session);
}

static void accept_stream(struct stream *stream, struct message *answer)
{
	size_t needed = answer->arg & ANSWER_HAS_PAIR ? 2 : 1;

	if (answer->fd_count != needed)
		stream_fail(stream, -EMFILE);
	else if (needed == 1)
		stream_accept(stream, message_take_fd(answer, 0));
	else
		stream_accept_pair(stream, message_take_fd(answer, 0), message_take_fd(answer, 1));
}

/* An answer for a host that has gone finds no stream. */
static void on_answer(struct message *answer)
{
	struct stream *stream = streams() ? mux_find_asked(streams(), answer->id) : NULL;
	struct blank_stream blank;

	if (!stream)
		return;
	if (HAS_RECONNECTING_STREAMS && (answer->arg & ANSWER_THEN_RECONNECT))
		stream_then_close_link(stream, "the host asked to reconnect");
	if (answer->type == STREAM_ACCEPT) {
		accept_stream(stream, answer);
	} else if (answer->type == STREAM_REPLY) {
		stream_reply(stream, answer->data, answer->length);
	} else if (HAS_BLANK_STREAMS && answer->type == STREAM_BLANK &&
		   answer->length == sizeof(blank)) {
		memcpy(&blank, answer->data, sizeof(blank));
		stream_accept_blank(stream, blank.to_send, blank.to_discard);
	} else {
		stream_refuse(stream);
	}
}

static void on_session_message(struct channel *channel UNUSED, struct message *message)
{
	if (message->type != STREAM_OFFER)
		on_answer(message);
	else if (HAS_OFFERED_STREAMS && message->fd_count && streams())
		stream_open(streams(), message->data, message_take_fd(message, 0));
}

static void on_session_ended(struct channel *channel, const char *problem UNUSED)
{
	struct session *session = container_of(channel, struct session, channel);

	if (session == newest_session())
		link_close(current, "its session has ended");
	free_session(session);
}

static int add_session(int fd)
{
	static const struct channel_ops ops = { .received = on_session_message,
						.ended = on_session_ended,
						.max_length = ADB_MAX_PAYLOAD,
						.takes_fds = true };
	struct session *session = fd < 0 ? NULL : malloc(sizeof(*session));
	int error = session ? channel_open(&session->channel, fd, &ops) : -ENOMEM;

	if (!session)
		close_fd(&fd);
	if (error) {
		free(session);
		return error;
	}
	if (!list_empty(&sessions))
		channel_send(&newest_session()->channel, &(struct message){ .type = LINK_BYE });
	list_append(&sessions, &session->node);
	return 0;
}

struct link *monitor_challenged_link(const struct message *challenge)
{
	return challenge->id == attempt ? current : NULL;
}

static void on_token(struct link *link, const struct message *token)
{
	token_outstanding = true;
	link_send(link, ADB_AUTH, ADB_AUTH_TOKEN, 0, token->data, token->length);
	link_resume(link);
}

static void on_admit(struct link *link, struct message *admit)
{
	bool first = !newest_session();

	if (add_session(message_take_fd(admit, 0)) < 0) {
		link_close(link, "no memory or descriptor for its session");
	} else if (first) {
		link_admit(link, admit->data, admit->length);
		link_resume(link);
		if (role->admitted)
			role->admitted();
	}
}

static void add_entry(void *entries, uint32_t id, const char *label)
{
	struct stream_entry entry = { .id = id };

	memcpy(entry.label, label, strnlen(label, sizeof(entry.label)));
	buffer_append(entries, &entry, sizeof(entry));
}

static void list_streams(void)
{
	struct buffer entries = { 0 };

	if (streams())
		mux_visit(streams(), add_entry, &entries);
	do {
		size_t length =
			min_size(entries.length, STREAMS_PER_MESSAGE * sizeof(struct stream_entry));

		monitor_send(&(struct message){ .type = LINK_STREAMS,
						.arg = length == entries.length,
						.data = entries.data,
						.length = length });
		buffer_consume(&entries, length);
	} while (entries.length);
	buffer_free(&entries);
}

static void on_setup(struct message *message)
{
	struct link_setup setup;

	memcpy(&setup, message->data, sizeof(setup));
	spare_memory = setup.spare_memory;
	limits_set_memory_meter(ask_for_spare_memory);
	role = start_role(&setup, message_take_fd(message, 0));
}

static void on_monitor_message(struct channel *channel UNUSED, struct message *message)
{
	struct link *link = monitor_challenged_link(message);

	if (message->type == MONITOR_SETUP) {
		on_setup(message);
	} else if (CONFIG_ADBD_AUTH && message->type == MONITOR_TOKEN) {
		if (link)
			on_token(link, message);
	} else if (message->type == MONITOR_ADMIT) {
		if (link)
			on_admit(link, message);
	} else if (CONFIG_ADBD_CONTROL && message->type == MONITOR_TRACE) {
		link_tracing = message->arg;
	} else if (CONFIG_ADBD_CONTROL && message->type == MONITOR_LIST_STREAMS) {
		list_streams();
	} else if (message->type == MONITOR_MEMORY) {
		memcpy(&spare_memory, message->data, sizeof(spare_memory));
		memory_asked = false;
	} else if (message->type >= STREAM_REFUSE && message->type <= STREAM_BLANK) {
		on_answer(message);
	} else if (role && role->received) {
		role->received(message);
	}
}

static void on_monitor_ended(struct channel *channel UNUSED, const char *problem UNUSED)
{
	loop_quit(EXIT_SUCCESS);
}

/* A socket is not read until the monitor answers, so packets sent straight after CNXN are kept. */
static void begin(struct link *link)
{
	current = link;
	token_outstanding = false;
	link_pause(link);
	monitor_send(&(struct message){
		.type = LINK_HELLO, .id = ++attempt, .arg = link_max_payload(link) });
}

static void receive(struct link *link, const struct packet_header *header, const uint8_t *payload)
{
	if (header->command != ADB_AUTH || !token_outstanding ||
	    (header->arg0 != ADB_AUTH_SIGNATURE && header->arg0 != ADB_AUTH_PUBLIC_KEY))
		return;
	token_outstanding = false;
	/* An offered key may wait for a person, and the host must be seen to leave meanwhile. */
	if (header->arg0 == ADB_AUTH_SIGNATURE)
		link_pause(link);
	monitor_send(&(struct message){ .type = LINK_AUTH,
					.arg = header->arg0,
					.data = payload,
					.length = header->length });
}

static void end(struct link *link UNUSED)
{
	if (current)
		monitor_send(&(struct message){ .type = LINK_BYE });
	current = NULL;
	while (newest_session())
		free_session(newest_session());
}

static int request_stream(uint32_t id, const char *destination)
{
	struct session *session = newest_session();

	/* Many short requests may wait, as max-streams bounds those. */
	if (!session || session->channel.queued_bytes > ADB_MAX_PAYLOAD)
		return -EBUSY;
	channel_send(&session->channel, &(struct message){ .type = STREAM_REQUEST,
							   .id = id,
							   .data = destination,
							   .length = strlen(destination) });
	return 0;
}

const struct gate monitor_gate = {
	.begin = begin,
	.receive = IF_CONFIGURED(AUTH, receive),
	.end = end,
	.request_stream = request_stream,
};

int monitor_open(int fd, const struct link_role *(*start)(const struct link_setup *setup, int fd))
{
	static const struct channel_ops ops = { .received = on_monitor_message,
						.ended = on_monitor_ended,
						.max_length = ADB_MAX_PAYLOAD,
						.takes_fds = true };

	start_role = start;
	log_set_program("");
	log_set_output(send_log_line);
	return channel_open(&monitor, fd, &ops);
}

void monitor_end_connection(void)
{
	monitor_send(&(struct message){ .type = LINK_ENDED });
	loop_quit(EXIT_SUCCESS);
}

int monitor_fd(void)
{
	return monitor.watch.fd;
}

bool monitor_is_there(void)
{
	return channel_is_open(&monitor);
}

bool monitor_has_backlog(void)
{
	return monitor.queued_messages;
}
