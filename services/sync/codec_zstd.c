/* One zstd frame for each file. */
#include <errno.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "services/sync/codec.h"

#define FASTEST_LEVEL 1

static int failure(size_t result)
{
	switch (ZSTD_getErrorCode(result)) {
	case ZSTD_error_memory_allocation:
		return -ENOMEM;
	case ZSTD_error_frameParameter_windowTooLarge:
		return -E2BIG;
	default:
		return -EBADMSG;
	}
}

static void *create_encoder(void)
{
	ZSTD_CCtx *context = ZSTD_createCCtx();

	if (context)
		ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, FASTEST_LEVEL);
	return context;
}

static int encode(void *context, struct coder_io *io)
{
	ZSTD_inBuffer input = { io->input, io->input_left, 0 };
	ZSTD_outBuffer output = { io->output, io->output_left, 0 };
	size_t left = ZSTD_compressStream2(context, &output, &input,
					   io->last ? ZSTD_e_end : ZSTD_e_continue);

	if (ZSTD_isError(left))
		return failure(left);
	coder_io_advance(io, input.pos, output.pos);
	return io->last && !left ? CODER_END : CODER_MORE;
}

static void destroy_encoder(void *context)
{
	ZSTD_freeCCtx(context);
}

static void *create_decoder(void)
{
	ZSTD_DCtx *context = ZSTD_createDCtx();

	if (context)
		ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, CODEC_MAX_WINDOW_LOG);
	return context;
}

static int decode(void *context, struct coder_io *io)
{
	ZSTD_inBuffer input = { io->input, io->input_left, 0 };
	ZSTD_outBuffer output = { io->output, io->output_left, 0 };
	size_t left = ZSTD_decompressStream(context, &output, &input);

	if (ZSTD_isError(left))
		return failure(left);
	coder_io_advance(io, input.pos, output.pos);
	return left ? CODER_MORE : CODER_END;
}

static void destroy_decoder(void *context)
{
	ZSTD_freeDCtx(context);
}

const struct codec zstd_codec = {
	.encoder = { create_encoder, encode, destroy_encoder },
	.decoder = { create_decoder, decode, destroy_decoder },
};
