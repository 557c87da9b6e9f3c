/* Reads and writes the shell service's options and frames. No I/O. */
#include "services/shell/protocol.h"

#include <stdio.h>
#include <string.h>

#include "adbd/base/bytes.h"
#include "adbd/base/text.h"
#include "adbd/base/util.h"

void shell_parse_options(struct shell_options *options, const char *text, bool has_command)
{
	char option[sizeof(options->term_variable)];
	size_t length;

	*options = (struct shell_options){ .pty = !has_command };
	for (; *(text += strspn(text, ",")); text += length) {
		const char *term;

		length = strcspn(text, ",");
		if (length >= sizeof(option))
			continue;
		text_copy(option, length + 1, text);
		term = text_after(option, "TERM=");
		if (term && *term)
			text_copy(options->term_variable, sizeof(option), option);
		else if (strcmp(option, "v2") == 0)
			options->framed = true;
		else if (strcmp(option, "pty") == 0)
			options->pty = true;
		else if (strcmp(option, "raw") == 0)
			options->pty = false;
	}
	/* Windows has no TERM to send, and its consoles understand xterm's sequences. */
	if (!options->term_variable[0])
		text_copy(options->term_variable, sizeof(option),
			  options->framed && options->pty ? "TERM=xterm" : "TERM=dumb");
}

void shell_put_header(uint8_t *header, enum shell_frame_id id, size_t length)
{
	header[0] = (uint8_t)id;
	put_le32(header + 1, (uint32_t)length);
}

/* Reads ROWSxCOLUMNS,WIDTHxHEIGHT, which it takes apart in place. */
static bool parse_window(char *text, struct winsize *window)
{
	static const char *const separators[] = { "x", ",", "x", "" };
	uint64_t values[ARRAY_SIZE(separators)];

	for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
		const char *number = strsep(&text, separators[i]);

		if (!number || parse_number(number, UINT16_MAX, &values[i]) < 0)
			return false;
	}
	*window = (struct winsize){ .ws_row = (uint16_t)values[0],
				    .ws_col = (uint16_t)values[1],
				    .ws_xpixel = (uint16_t)values[2],
				    .ws_ypixel = (uint16_t)values[3] };
	return true;
}

/* Returns whether the header is whole. */
static bool take_header(struct shell_parser *parser, struct cursor *bytes)
{
	size_t count = min_size(SHELL_HEADER_SIZE - parser->header_length, bytes->left);

	if (count == 0)
		return true;
	memcpy(parser->header + parser->header_length, cursor_take(bytes, count), count);
	parser->header_length += count;
	parser->body_left = get_le32(parser->header + 1);
	parser->body_length = 0;
	return parser->header_length == SHELL_HEADER_SIZE;
}

/* Returns whether the body is whole. */
static bool take_body(struct shell_parser *parser, struct cursor *bytes)
{
	size_t count = min_size(parser->body_left, bytes->left);
	size_t kept = min_size(count, sizeof(parser->body) - 1 - parser->body_length);

	memcpy(parser->body + parser->body_length, cursor_take(bytes, count), kept);
	parser->body_length += kept;
	parser->body[parser->body_length] = '\0';
	parser->body_left -= (uint32_t)count;
	return parser->body_left == 0;
}

enum shell_event shell_parse(struct shell_parser *parser, struct cursor *bytes)
{
	while (!parser->stdin_left) {
		if (!bytes->left || !take_header(parser, bytes))
			return SHELL_EVENT_NEED_MORE;
		if (parser->header[0] == SHELL_STDIN)
			parser->stdin_left = parser->body_left;
		else if (!take_body(parser, bytes))
			return SHELL_EVENT_NEED_MORE;
		parser->header_length = 0;
		if (parser->header[0] == SHELL_CLOSE_STDIN)
			return SHELL_EVENT_CLOSE_STDIN;
		if (parser->header[0] == SHELL_WINDOW_SIZE &&
		    parse_window(parser->body, &parser->window))
			return SHELL_EVENT_RESIZE;
	}
	return SHELL_EVENT_STDIN;
}

size_t shell_format_failure(uint8_t *out, bool framed, const char *reason)
{
	char *text = (char *)out + (framed ? SHELL_HEADER_SIZE : 0);
	size_t length = (size_t)snprintf(text, SHELL_FAILURE_SIZE - SHELL_HEADER_SIZE,
					 "adbd: %.200s\n", reason);
	uint8_t *end = (uint8_t *)text + length;

	if (!framed)
		return length;
	shell_put_header(out, SHELL_STDERR, length);
	shell_put_header(end, SHELL_EXIT, 1);
	end[SHELL_HEADER_SIZE] = SHELL_EXIT_CANNOT_START;
	return (size_t)(end - out) + SHELL_HEADER_SIZE + 1;
}
