/* Streaming compression. Each codec is a file of its own, which Kconfig may leave out. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "services/sync/protocol.h"

/* The most history that a stream can make a decoder keep: 8 MiB, as stock clients use half. */
#define CODEC_MAX_WINDOW_LOG 23

struct coder_io {
	const uint8_t *input;
	size_t input_left;
	uint8_t *output;
	size_t output_left;
	/* For an encoder: the input has ended, and none is left. */
	bool last;
};

enum {
	CODER_MORE,
	CODER_END,
};

struct coder {
	/* Returns the state for one stream, or NULL. */
	void *(*create)(void);
	/*
	 * Moves `io` forward until the input or the room for output runs out. Returns CODER_END
	 * once all of the stream is out, CODER_MORE before that, or a failure: -EBADMSG for a
	 * corrupt stream, -E2BIG for one with too large a window, or -ENOMEM.
	 */
	int (*step)(void *state, struct coder_io *io);
	void (*destroy)(void *state);
};

struct codec {
	struct coder encoder, decoder;
};

extern const struct codec brotli_codec, lz4_codec, zstd_codec;

/* Finds the request's codec, or NULL for none. Returns NULL, or why it cannot be served. */
const char *codec_for_request(const struct sync_request *request, const struct codec **codec);

/* Appends a comma and a feature's name for each codec that is built in. */
void codec_append_features(char *features, size_t size);

static inline void coder_io_advance(struct coder_io *io, size_t consumed, size_t produced)
{
	io->input += consumed;
	io->input_left -= consumed;
	io->output += produced;
	io->output_left -= produced;
}
