/*
 * A stream, as a service sees it. The core relays between the host and a descriptor, with flow
 * control both ways. A service gives each stream exactly one answer, after which it is the core's.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct link;
struct stream;

struct link *stream_link(const struct stream *stream);

/*
 * Answers by joining the stream to `fd`, which it takes over. On a datagram or seqpacket socket,
 * each message is one WRTE and each WRTE one message.
 */
void stream_accept(struct stream *stream, int fd);

/* Answers like stream_accept(), with one descriptor to read and another to write. */
void stream_accept_pair(struct stream *stream, int to_host, int from_host);

/* Answers by accepting the stream, sending these bytes, and closing it. */
void stream_reply(struct stream *stream, const void *data, size_t length);

/* Answers by accepting the stream, sending so many zeros, discarding so many bytes, and closing. */
void stream_accept_blank(struct stream *stream, uint64_t to_send, uint64_t to_discard);

/* Answers with a refusal, which cannot carry a reason. */
void stream_refuse(struct stream *stream);

/* Promises an answer later. If the link ends first, abandoned() is called instead. */
void stream_defer(struct stream *stream, void (*abandoned)(void *data), void *data);

/* Call before answering: when the stream has ended, the link is closed, with this reason. */
void stream_then_close_link(struct stream *stream, const char *reason);

/* Names the stream in status reports. `label` must be static. */
void stream_set_label(struct stream *stream, const char *label);

/* Asks the host to connect to `destination`, and joins that to `fd`, which it always takes over. */
int stream_open(struct link *link, const char *destination, int fd);
