/* The codecs' wrappers. The first byte picks a codec, the second how much room each step gets. */
#include <assert.h>
#include <string.h>

#include "adbd/base/buffer.h"
#include "selftest/fuzz/fuzz.h"
#include "services/sync/codec.h"

#define MAX_OUTPUT MIB

/* Returns the last step's result. Each step has to get somewhere, or the service would spin. */
static int run(const struct coder *coder, bool encoding, const uint8_t *input, size_t length,
	       size_t room, struct buffer *output)
{
	struct coder_io io = { .input = input, .input_left = length };
	void *state = coder->create();
	int result;

	do {
		size_t before = io.input_left;

		io.last = encoding && !io.input_left;
		io.output = buffer_reserve(output, room);
		io.output_left = room;
		result = coder->step(state, &io);
		output->length += room - io.output_left;
		assert(result != CODER_MORE || io.input_left < before || io.output_left < room ||
		       (!before && !encoding));
	} while (result == CODER_MORE && output->length < MAX_OUTPUT &&
		 (encoding || io.input_left || !io.output_left));
	coder->destroy(state);
	return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct codec *const codecs[] = { &brotli_codec, &lz4_codec, &zstd_codec };
	struct buffer packed = { 0 }, plain = { 0 };
	const struct codec *codec;
	size_t room;
	int result;

	if (size < 2 || size > MAX_OUTPUT / 2)
		return 0;
	codec = codecs[data[0] % ARRAY_SIZE(codecs)];
	room = 1 + data[1] * (size_t)64;
	run(&codec->decoder, false, data + 2, size - 2, room, &plain);
	buffer_free(&plain);

	result = run(&codec->encoder, true, data, size, room, &packed);
	assert(result == CODER_END);
	result = run(&codec->decoder, false, packed.data, packed.length, room, &plain);
	assert(result == CODER_END && plain.length == size && !memcmp(plain.data, data, size));
	buffer_free(&packed);
	buffer_free(&plain);
	return 0;
}
