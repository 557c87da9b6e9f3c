/* Reads the binary PPM format (P6) that capture tools write. */
#include "services/framebuffer/ppm.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "adbd/base/cursor.h"

#define HEADER_LIMIT (4 * KIB)
#define NUMBER_LIMIT 99999999

struct header {
	uint32_t width, height, max_value;
	size_t size;
};

static const struct pixel_layout ppm_layout = {
	.bytes = 3, .red = { 0, 8 }, .green = { 8, 8 }, .blue = { 16, 8 }
};

/* Returns the next character, or -EAGAIN. A comment counts as the line break that ends it. */
static int next_character(struct cursor *text)
{
	const uint8_t *next = cursor_take(text, 1);

	if (next && *next == '#') {
		while (next && *next != '\n' && *next != '\r')
			next = cursor_take(text, 1);
	}
	return next ? *next : -EAGAIN;
}

/* Takes white space, a number, and the one space that ends it. */
static int take_number(struct cursor *text, uint32_t *value)
{
	int character;

	do
		character = next_character(text);
	while (character >= 0 && isspace(character));
	for (*value = 0; character >= 0 && isdigit(character); character = next_character(text)) {
		if (*value > NUMBER_LIMIT)
			return -EINVAL;
		*value = *value * 10 + (uint32_t)(character - '0');
	}
	if (character < 0)
		return character;
	return isspace(character) ? 0 : -EINVAL;
}

static int parse_header(struct header *header, const uint8_t *data, size_t length)
{
	struct cursor text = { data, min_size(length, HEADER_LIMIT) };
	const uint8_t *magic = cursor_take(&text, 2);
	int error;

	if (!magic)
		return -EAGAIN;
	error = memcmp(magic, "P6", 2) ? -EINVAL : take_number(&text, &header->width);
	if (!error)
		error = take_number(&text, &header->height);
	if (!error)
		error = take_number(&text, &header->max_value);
	header->size = (size_t)(text.data - data);
	return error == -EAGAIN && length >= HEADER_LIMIT ? -EINVAL : error;
}

int ppm_decode(struct picture *picture, const uint8_t *data, size_t length)
{
	struct header header = { 0 };
	int error = parse_header(&header, data, length);
	size_t row_size;

	if (error)
		return picture_fail(picture, error, "its output is not a binary PPM picture");
	if (header.max_value != UINT8_MAX)
		return picture_fail(picture, -ENOTSUP, "its PPM samples go up to %u, not 255",
				    header.max_value);
	error = picture_check_size(picture, header.width, header.height);
	if (error)
		return error;
	row_size = (size_t)header.width * ppm_layout.bytes;
	if (length - header.size < row_size * header.height)
		return picture_fail(picture, -EAGAIN, "its picture is cut short");
	error = picture_allocate(picture, header.width, header.height);
	if (error)
		return error;
	for (uint32_t y = 0; y < header.height; y++)
		memcpy(picture_row(picture, y), data + header.size + y * row_size, row_size);
	picture_convert(picture, &ppm_layout);
	return 0;
}
