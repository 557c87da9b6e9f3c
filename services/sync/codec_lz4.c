/* One LZ4 frame for each file. The format's largest block, 4 MiB, bounds the decoder. */
#include <errno.h>
#include <lz4frame.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/cursor.h"
#include "adbd/base/util.h"
#include "services/sync/codec.h"

#define BLOCK_SIZE (64 * KIB)

/* The library wants room for its worst case, so its output passes through `storage`. */
struct lz4_encoder {
	LZ4F_cctx *context;
	bool begun, ended;
	struct cursor unsent;
	size_t capacity;
	uint8_t storage[];
};

static void *create_encoder(void)
{
	size_t capacity = LZ4F_compressBound(BLOCK_SIZE, NULL);
	struct lz4_encoder *encoder = malloc(sizeof(*encoder) + capacity);

	if (!encoder)
		return NULL;
	*encoder = (struct lz4_encoder){ .capacity = capacity };
	if (!LZ4F_isError(LZ4F_createCompressionContext(&encoder->context, LZ4F_VERSION)))
		return encoder;
	free(encoder);
	return NULL;
}

/* Returns how many bytes it has put in `storage`, or one of the library's errors. */
static size_t encode_next(struct lz4_encoder *encoder, struct coder_io *io)
{
	size_t length = min_size(io->input_left, BLOCK_SIZE);
	const uint8_t *block = io->input;

	if (!encoder->begun) {
		encoder->begun = true;
		return LZ4F_compressBegin(encoder->context, encoder->storage, encoder->capacity,
					  NULL);
	}
	if (io->last) {
		encoder->ended = true;
		return LZ4F_compressEnd(encoder->context, encoder->storage, encoder->capacity,
					NULL);
	}
	coder_io_advance(io, length, 0);
	return LZ4F_compressUpdate(encoder->context, encoder->storage, encoder->capacity, block,
				   length, NULL);
}

static int encode(void *state, struct coder_io *io)
{
	struct lz4_encoder *encoder = state;

	for (;;) {
		size_t count = min_size(encoder->unsent.left, io->output_left);

		if (count)
			memcpy(io->output, cursor_take(&encoder->unsent, count), count);
		coder_io_advance(io, 0, count);
		if (encoder->unsent.left || (!io->input_left && !io->last))
			return CODER_MORE;
		if (encoder->ended)
			return CODER_END;
		count = encode_next(encoder, io);
		if (LZ4F_isError(count))
			return -ENOMEM;
		encoder->unsent = (struct cursor){ encoder->storage, count };
	}
}

static void destroy_encoder(void *state)
{
	struct lz4_encoder *encoder = state;

	LZ4F_freeCompressionContext(encoder->context);
	free(encoder);
}

static void *create_decoder(void)
{
	LZ4F_dctx *context;

	return LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)) ? NULL
										     : context;
}

static int decode(void *context, struct coder_io *io)
{
	size_t consumed = io->input_left, produced = io->output_left;
	size_t left = LZ4F_decompress(context, io->output, &produced, io->input, &consumed, NULL);

	if (LZ4F_isError(left))
		return -EBADMSG;
	coder_io_advance(io, consumed, produced);
	return left ? CODER_MORE : CODER_END;
}

static void destroy_decoder(void *context)
{
	LZ4F_freeDecompressionContext(context);
}

const struct codec lz4_codec = {
	.encoder = { create_encoder, encode, destroy_encoder },
	.decoder = { create_decoder, decode, destroy_decoder },
};
