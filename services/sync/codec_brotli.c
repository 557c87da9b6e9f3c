/* One Brotli stream for each file. */
#include <brotli/decode.h>
#include <brotli/encode.h>
#include <errno.h>
#include <stdlib.h>

#include "adbd/base/util.h"
#include "services/sync/codec.h"

#define FAST_QUALITY 1
/* The window, and the slack that the library adds to it. */
#define MAX_ALLOCATION (((size_t)1 << CODEC_MAX_WINDOW_LOG) + 4 * KIB)

struct brotli_decoder {
	BrotliDecoderState *state;
	bool window_too_large;
};

static void *create_encoder(void)
{
	BrotliEncoderState *state = BrotliEncoderCreateInstance(NULL, NULL, NULL);

	if (state)
		BrotliEncoderSetParameter(state, BROTLI_PARAM_QUALITY, FAST_QUALITY);
	return state;
}

static int encode(void *state, struct coder_io *io)
{
	if (!BrotliEncoderCompressStream(
		    state, io->last ? BROTLI_OPERATION_FINISH : BROTLI_OPERATION_PROCESS,
		    &io->input_left, &io->input, &io->output_left, &io->output, NULL))
		return -ENOMEM;
	return BrotliEncoderIsFinished(state) ? CODER_END : CODER_MORE;
}

static void destroy_encoder(void *state)
{
	BrotliEncoderDestroyInstance(state);
}

/* The library has no limit on the window, but grows it only as far as the stream needs. */
static void *allocate_bounded(void *owner, size_t size)
{
	struct brotli_decoder *decoder = owner;

	decoder->window_too_large = size > MAX_ALLOCATION;
	return decoder->window_too_large ? NULL : malloc(size);
}

static void release(void *owner UNUSED, void *memory)
{
	free(memory);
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

static int decode(void *state, struct coder_io *io)
{
	struct brotli_decoder *decoder = state;
	BrotliDecoderResult result = BrotliDecoderDecompressStream(
		decoder->state, &io->input_left, &io->input, &io->output_left, &io->output, NULL);

	if (result == BROTLI_DECODER_RESULT_ERROR)
		return decoder->window_too_large ? -E2BIG : -EBADMSG;
	return result == BROTLI_DECODER_RESULT_SUCCESS ? CODER_END : CODER_MORE;
}

static void destroy_decoder(void *state)
{
	struct brotli_decoder *decoder = state;

	BrotliDecoderDestroyInstance(decoder->state);
	free(decoder);
}

const struct codec brotli_codec = {
	.encoder = { create_encoder, encode, destroy_encoder },
	.decoder = { create_decoder, decode, destroy_decoder },
};
