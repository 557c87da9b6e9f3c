/* One Brotli stream for each file. */
#include <brotli/decode.h>
#include <brotli/encode.h>
#include <errno.h>
#include <stdlib.h>

#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/util.h"
#include "services/sync/codec.h"

#define BrotliDecoderCreateInstance IMPORT(LIBBROTLIDEC, BrotliDecoderCreateInstance)
#define BrotliDecoderDecompressStream IMPORT(LIBBROTLIDEC, BrotliDecoderDecompressStream)
#define BrotliDecoderDestroyInstance IMPORT(LIBBROTLIDEC, BrotliDecoderDestroyInstance)
#define BrotliEncoderCompressStream IMPORT(LIBBROTLIENC, BrotliEncoderCompressStream)
#define BrotliEncoderCreateInstance IMPORT(LIBBROTLIENC, BrotliEncoderCreateInstance)
#define BrotliEncoderDestroyInstance IMPORT(LIBBROTLIENC, BrotliEncoderDestroyInstance)
#define BrotliEncoderHasMoreOutput IMPORT(LIBBROTLIENC, BrotliEncoderHasMoreOutput)
#define BrotliEncoderSetParameter IMPORT(LIBBROTLIENC, BrotliEncoderSetParameter)

#define FAST_QUALITY 1
/* That quality uses no larger window, and this one keeps the host's decoder in its CPU cache. */
#define WINDOW_LOG 18
/* The headers have BROTLI_PARAM_STREAM_OFFSET from 1.0.8 on. An older library refuses it. */
#define STREAM_OFFSET ((BrotliEncoderParameter)9)
#define STORED_HEADER_SIZE 3
/* The window, and the slack that the library adds to it. */
#define MAX_ALLOCATION (((size_t)1 << CODEC_MAX_WINDOW_LOG) + 4 * KIB)
#define MIN_MAPPED (512 * KIB)

struct brotli_encoder {
	BrotliEncoderState *state;
	/* The bytes in the stream so far. More than a window of them make no difference. */
	uint32_t offset;
};

struct brotli_decoder {
	BrotliDecoderState *state;
	bool window_too_large;
};

/* Precedes the memory that a decoder is given. */
union allocation {
	size_t size;
	max_align_t alignment;
};

static BrotliEncoderState *create_instance(void)
{
	BrotliEncoderState *state = BrotliEncoderCreateInstance(NULL, NULL, NULL);

	if (state) {
		BrotliEncoderSetParameter(state, BROTLI_PARAM_QUALITY, FAST_QUALITY);
		BrotliEncoderSetParameter(state, BROTLI_PARAM_LGWIN, WINDOW_LOG);
	}
	return state;
}

static void *create_encoder(void)
{
	struct brotli_encoder *encoder = calloc(1, sizeof(*encoder));

	if (encoder && (encoder->state = create_instance()))
		return encoder;
	free(encoder);
	return NULL;
}

static void advance(struct brotli_encoder *encoder, size_t length)
{
	encoder->offset = (uint32_t)min_size(encoder->offset + length, 1U << WINDOW_LOG);
}

static ssize_t compress(void *state, const uint8_t *chunk, size_t length, bool last,
			uint8_t *packed)
{
	struct brotli_encoder *encoder = state;
	size_t room = CODEC_MAX_PACKED;

	advance(encoder, length);
	if (!BrotliEncoderCompressStream(encoder->state,
					 last ? BROTLI_OPERATION_FINISH : BROTLI_OPERATION_FLUSH,
					 &length, &chunk, &room, &packed, NULL) ||
	    length || BrotliEncoderHasMoreOutput(encoder->state))
		return -ENOMEM;
	return (ssize_t)(CODEC_MAX_PACKED - room);
}

/* A new instance refers to no earlier data, and with an offset it continues the same stream. */
static bool allow_stored(void *state)
{
	struct brotli_encoder *encoder = state;
	BrotliEncoderState *next = create_instance();
	bool allowed = next && BrotliEncoderSetParameter(next, STREAM_OFFSET, encoder->offset);

	BrotliEncoderDestroyInstance(allowed ? encoder->state : next);
	if (allowed)
		encoder->state = next;
	return allowed;
}

/* From the lowest bit: not the last; a length of four nibbles; that length less one; stored. */
static size_t begin_stored(void *state, size_t length, uint8_t *header)
{
	struct brotli_encoder *encoder = state;
	size_t bits = (length - 1) << 3 | 1U << 19;

	advance(encoder, length);
	BrotliEncoderSetParameter(encoder->state, STREAM_OFFSET, encoder->offset);
	for (size_t i = 0; i < STORED_HEADER_SIZE; i++)
		header[i] = (uint8_t)(bits >> 8 * i);
	return STORED_HEADER_SIZE;
}

static void destroy_encoder(void *state)
{
	struct brotli_encoder *encoder = state;

	BrotliEncoderDestroyInstance(encoder->state);
	free(encoder);
}

/*
 * The library has no limit on the window, but doubles it only as far as the stream needs. Large
 * ones are mapped: from the second file on, malloc() would keep every outgrown one resident.
 */
static void *allocate_bounded(void *owner, size_t wanted)
{
	struct brotli_decoder *decoder = owner;
	size_t size = sizeof(union allocation) + wanted;
	union allocation *allocation;

	decoder->window_too_large = wanted > MAX_ALLOCATION;
	if (decoder->window_too_large)
		return NULL;
	allocation = size < MIN_MAPPED ? malloc(size) : private_pages_new(size);
	if (!allocation)
		return NULL;
	allocation->size = size;
	return allocation + 1;
}

static void release(void *owner UNUSED, void *memory)
{
	union allocation *allocation = memory ? (union allocation *)memory - 1 : NULL;

	if (allocation && allocation->size >= MIN_MAPPED)
		private_pages_free(allocation, allocation->size);
	else
		free(allocation);
}

static void *create_decoder(void)
{
	struct brotli_decoder *decoder = malloc(sizeof(*decoder));

	if (!decoder)
		return NULL;
	decoder->state = BrotliDecoderCreateInstance(allocate_bounded, release, decoder);
	if (decoder->state)
		return decoder;
	free(decoder);
	return NULL;
}

static int decode(void *state, struct decoder_io *io)
{
	struct brotli_decoder *decoder = state;
	BrotliDecoderResult result = BrotliDecoderDecompressStream(
		decoder->state, &io->input_left, &io->input, &io->output_left, &io->output, NULL);

	if (result == BROTLI_DECODER_RESULT_ERROR)
		return decoder->window_too_large ? -E2BIG : -EBADMSG;
	return result == BROTLI_DECODER_RESULT_SUCCESS ? DECODER_END : DECODER_MORE;
}

static void destroy_decoder(void *state)
{
	struct brotli_decoder *decoder = state;

	BrotliDecoderDestroyInstance(decoder->state);
	free(decoder);
}

const struct codec brotli_codec = {
	.encoder = { create_encoder, compress, allow_stored, begin_stored, destroy_encoder },
	.decoder = { create_decoder, decode, destroy_decoder },
};
