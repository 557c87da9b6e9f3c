/* Line-based files in the encodings that editors produce. */
#include "adbd/base/textfile.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"

#define REPLACEMENT_CHARACTER 0xfffd
#define UTF8_BOM "\xef\xbb\xbf"
#define LOOKUP_FILE_LIMIT (64 * KIB)

enum encoding {
	UTF8,
	UTF16_LE,
	UTF16_BE,
};

/* Without a mark, UTF-16 shows in the zero halves of its first two ASCII characters. */
static enum encoding detect_encoding(const uint8_t *p, size_t length)
{
	bool long_enough = length >= 4;

	if (length < 2)
		return UTF8;
	if ((p[0] == 0xff && p[1] == 0xfe) || (long_enough && p[0] && !p[1] && p[2] && !p[3]))
		return UTF16_LE;
	if ((p[0] == 0xfe && p[1] == 0xff) || (long_enough && !p[0] && p[1] && !p[2] && p[3]))
		return UTF16_BE;
	return UTF8;
}

static int append_utf8(struct buffer *text, uint32_t code)
{
	static const uint8_t lead[] = { 0, 0xc0, 0xe0, 0xf0 };
	uint8_t bytes[4];
	size_t trailing;

	if (code == 0 || (code >= 0xd800 && code <= 0xdfff))
		code = REPLACEMENT_CHARACTER;
	trailing = (size_t)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
	for (size_t i = trailing; i > 0; i--, code >>= 6)
		bytes[i] = 0x80 | (code & 0x3f);
	bytes[0] = (uint8_t)(lead[trailing] | code);
	return buffer_append(text, bytes, trailing + 1);
}

static uint32_t utf16_unit(const uint8_t *p, enum encoding encoding)
{
	return encoding == UTF16_LE ? (uint32_t)p[1] << 8 | p[0] : (uint32_t)p[0] << 8 | p[1];
}

static int decode_utf16(struct buffer *text, const uint8_t *bytes, size_t length,
			enum encoding encoding)
{
	int error = 0;

	for (size_t i = 0; i + 2 <= length && !error; i += 2) {
		uint32_t code = utf16_unit(bytes + i, encoding);
		uint32_t next = i + 4 <= length ? utf16_unit(bytes + i + 2, encoding) : 0;

		if ((code & 0xfc00) == 0xd800 && (next & 0xfc00) == 0xdc00) {
			code = 0x10000 + ((code & 0x3ff) << 10 | (next & 0x3ff));
			i += 2;
		}
		error = append_utf8(text, code);
	}
	return error;
}

static int decode_utf8(struct buffer *text, const uint8_t *bytes, size_t length)
{
	int error = 0;

	for (size_t i = 0; i < length && !error; i++)
		error = bytes[i] ? buffer_append(text, bytes + i, 1) : append_utf8(text, 0);
	return error;
}

/* The length of a no-break space at `p`, or 0. After ASCII, 0xa0 is that of a code page. */
static size_t no_break_space_length(const char *p, bool after_ascii)
{
	if (text_after(p, "\xc2\xa0"))
		return 2;
	if (text_after(p, "\xe2\x80\xaf") || text_after(p, "\xe2\x80\x87"))
		return 3;
	return after_ascii && *p == '\xa0';
}

/* Text copied from a web page has these where it seems to have spaces. */
static void replace_no_break_spaces(struct buffer *text)
{
	size_t kept = 0;

	for (size_t at = 0; at < text->length; kept++) {
		size_t length = no_break_space_length((const char *)text->data + at,
						      !kept || text->data[kept - 1] < 0x80);

		text->data[kept] = length ? ' ' : text->data[at];
		at += max_size(length, 1);
	}
	text->length = kept;
}

int textfile_decode(struct textfile *file, const uint8_t *bytes, size_t length)
{
	enum encoding encoding = detect_encoding(bytes, length);
	int error;

	*file = (struct textfile){ 0 };
	if (encoding == UTF8)
		error = decode_utf8(&file->text, bytes, length);
	else
		error = decode_utf16(&file->text, bytes, length, encoding);
	if (!error)
		error = buffer_append(&file->text, "", 1);
	if (error)
		textfile_free(file);
	else
		replace_no_break_spaces(&file->text);
	return error;
}

int textfile_read(struct textfile *file, int fd, size_t limit)
{
	struct buffer raw = { 0 };
	int error = read_to_end(fd, &raw, limit);

	*file = (struct textfile){ 0 };
	if (!error)
		error = textfile_decode(file, raw.data, raw.length);
	buffer_free(&raw);
	return error;
}

int textfile_load(struct textfile *file, const char *path, size_t limit)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY), error;

	*file = (struct textfile){ 0 };
	error = fd < 0 ? -errno : textfile_read(file, fd, limit);
	close_fd(&fd);
	return error;
}

static char *cut_line(struct textfile *file)
{
	char *line = (char *)file->text.data + file->position;
	size_t length = strcspn(line, "\r\n");

	file->position += length + (text_after(line + length, "\r\n") ? 2 : 1);
	file->line_number++;
	line[length] = '\0';
	/* Files joined with cat have a mark in the middle too. */
	while (text_after(line, UTF8_BOM))
		line += strlen(UTF8_BOM);
	return text_trim(line);
}

char *textfile_next_line(struct textfile *file)
{
	while (file->position < file->text.length) {
		char *line = cut_line(file);

		if (*line && *line != '#')
			return line;
	}
	return NULL;
}

void textfile_free(struct textfile *file)
{
	buffer_free(&file->text);
}

/* A quote counts only at the start of a word, and if it is closed: it may be an apostrophe. */
static void cut_comment(char *line)
{
	for (char *at = line + 1; *line && *at; at++) {
		bool after_blank = at[-1] == ' ' || at[-1] == '\t';
		char *closing = *at == '"' || *at == '\'' ? strchr(at + 1, *at) : NULL;

		if (*at == '#' && after_blank) {
			*at = '\0';
			return;
		}
		if (closing && (after_blank || at[-1] == '='))
			at = closing;
	}
}

char *textfile_split(char *line)
{
	char *value = line;

	cut_comment(line);
	text_trim(strsep(&value, "="));
	return value ? text_unquote(text_trim(value)) : NULL;
}

int textfile_lookup(const char *path, const char *name, char *value, size_t size)
{
	struct textfile file;
	int error = textfile_load(&file, path, LOOKUP_FILE_LIMIT);
	const char *found = NULL;
	char *line;

	while ((line = textfile_next_line(&file))) {
		const char *text = textfile_split(line);

		if (text && strcmp(line, name) == 0)
			found = text;
	}
	if (found)
		text_copy(value, size, found);
	else if (!error)
		error = -ENOENT;
	textfile_free(&file);
	return error;
}
