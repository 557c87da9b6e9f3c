/*
 * What the monitor, a link and a session say to each other, over the channels of channel.h. A
 * message's name starts with its sender. All three are one program, so structures go as they are.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "adbd/settings/limits.h"
#include "config.h"

enum message_type {
	/* The first message: a struct link_setup, and the host's socket if it has one. */
	MONITOR_SETUP = 1,
	/* In the next three, `id` repeats that of the LINK_HELLO which they answer. */
	MONITOR_TOKEN,
	/* A nonce of TLS_NONCE_SIZE, then fingerprints of FINGERPRINT_SIZE. */
	MONITOR_TLS_CHALLENGE,
	/* Our banner, and the channel to a session. To a link that is online, a new session. */
	MONITOR_ADMIT,
	/* `arg` says whether to log every packet. */
	MONITOR_TRACE,
	MONITOR_LIST_STREAMS,
	/* A uint64_t: the bytes that the board has to spare. */
	MONITOR_MEMORY,
	/* For a host that is pairing: our SPAKE2 message, and later our sealed record. */
	MONITOR_PAIRING,
	/* For the USB transport, which defines the rest. */
	MONITOR_CABLE,

	/* The first message. `arg` has the layers of the sandbox that are missing. */
	LINK_READY,
	/* The host sent CNXN. `id` counts those, and `arg` is the payload limit. */
	LINK_HELLO,
	/* The host's answer to a token. `arg` is the type of its AUTH packet. */
	LINK_AUTH,
	/* The fingerprint of the host's key, then the handshake. `arg` is its hash's size. */
	LINK_TLS_PROOF,
	/* The host of the last LINK_HELLO has gone. To a session: it has been replaced. */
	LINK_BYE,
	/* The connection is over. The link exits once its services have taken their data. */
	LINK_ENDED,
	/* Some of struct stream_entry. With `arg`, the last. */
	LINK_STREAMS,
	LINK_ASK_MEMORY,
	/* The TLS connection's keying material, followed by the host's SPAKE2 message. */
	LINK_PAIRING_START,
	/* The host's sealed record. */
	LINK_PAIRING_RECORD,
	LINK_CABLE,

	/* It could not log the user in, and a new session should try again. */
	SESSION_RENEW,

	/* From a link or a session: a line for the log, without its newline. */
	LOG_LINE,

	/* The destination of an OPEN for stream `id`: link to session, and on to the monitor. */
	STREAM_REQUEST,
	/* The four answers, to the link. Their `arg` has the ANSWER_ bits. */
	STREAM_REFUSE,
	/* One descriptor; or, with ANSWER_HAS_PAIR, one to read and one to write. */
	STREAM_ACCEPT,
	STREAM_REPLY,
	/* A struct blank_stream. */
	STREAM_BLANK,
	/* A destination on the host, and a socket to join to it: monitor to session to link. */
	STREAM_OFFER,
};

/* Bits in the `arg` of an answer. */
enum {
	/* When the stream has ended, the host is to connect again. */
	ANSWER_THEN_RECONNECT = 1 << 0,
	ANSWER_HAS_PAIR = 1 << 1,
};

/* What the services of this build ask of a link, so that the compiler can drop the rest. */
#define HAS_OFFERED_STREAMS CONFIG_ADBD_REVERSE
#define HAS_BLANK_STREAMS CONFIG_ADBD_SPEED_TEST
#define HAS_RECONNECTING_STREAMS (CONFIG_ADBD_ROOT || CONFIG_ADBD_RECONNECT)
/* Streams that lead to a network socket, or to one that keeps the boundaries of messages. */
#define HAS_FORWARDED_STREAMS (CONFIG_ADBD_FORWARD || CONFIG_ADBD_JDWP)

/* The longest is a TLS handshake. */
#define LINK_MESSAGE_LIMIT (32 * 1024)
/* A request that a session passes on to the monitor. */
#define MONITOR_REQUEST_LIMIT 4096

#define TLS_NONCE_SIZE 32
/* The SHA-256 of a public key in lower-case hex, with its NUL. */
#define FINGERPRINT_SIZE 65

#define PAIRING_BINDING_SIZE 64
#define PAIRING_SPAKE2_SIZE 32
#define PAIRING_RECORD_SIZE (8192 + 16)

enum link_kind {
	LINK_FOR_SOCKET,
	LINK_FOR_TLS,
	LINK_FOR_PAIRING,
	LINK_FOR_CABLE,
};

/* All that a link knows of the settings. */
struct link_setup {
	enum link_kind kind;
	struct limits limits;
	uint64_t spare_memory;
	uid_t uid;
	gid_t gid;
	/* Far from the last link's, so that a late packet of its host matches nothing here. */
	uint32_t last_stream_id;
	uint32_t missing_libraries;
	bool tracing, verbose;
};

#define STREAM_LABEL_SIZE 20

struct stream_entry {
	uint32_t id;
	char label[STREAM_LABEL_SIZE];
};

struct blank_stream {
	uint64_t to_send, to_discard;
};
