/* The shell service's options, and its frames, which must mean the same however they are split. */
#include <stdlib.h>
#include <string.h>

#include "adbd/base/util.h"
#include "selftest/fuzz/fuzz.h"
#include "services/shell/protocol.h"

static uint64_t mix(uint64_t digest, uint64_t value)
{
	return digest * 31 + value;
}

static uint64_t digest_piece(struct shell_parser *parser, struct cursor bytes, uint64_t digest)
{
	while (bytes.left) {
		enum shell_event event = shell_parse(parser, &bytes);

		for (; parser->stdin_left && bytes.left; parser->stdin_left--)
			digest = mix(digest, *cursor_take(&bytes, 1));
		if (event == SHELL_EVENT_CLOSE_STDIN || event == SHELL_EVENT_RESIZE)
			digest = mix(mix(mix(digest, event), parser->window.ws_row),
				     parser->window.ws_col);
	}
	return digest;
}

static uint64_t digest_frames(const uint8_t *data, size_t size, size_t piece)
{
	struct shell_parser parser = { 0 };
	uint64_t digest = 0;

	for (size_t at = 0; at < size; at += piece)
		digest = digest_piece(
			&parser, (struct cursor){ data + at, min_size(piece, size - at) }, digest);
	return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = size ? strndup((const char *)data, size) : NULL;
	uint8_t reply[SHELL_FAILURE_SIZE];
	struct shell_options options;

	if (!text)
		return 0;
	shell_parse_options(&options, text, size & 1);
	shell_format_failure(reply, options.framed, text);
	free(text);
	if (digest_frames(data, size, size) != digest_frames(data, size, 1 + size % 7))
		abort();
	return 0;
}
