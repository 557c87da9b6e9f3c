/* Short strings, text files and socket addresses. */
#include <errno.h>
#include <string.h>

#include "adbd/base/address.h"
#include "adbd/base/text.h"
#include "adbd/base/textfile.h"
#include "selftest/unit/suite.h"

#define BYTES(text) text, sizeof(text) - 1

static const struct {
	const char *text;
	uint64_t max;
	int result;
} numbers[] = {
	{ "65535", 65535, 0 }, { "65536", 65535, -ERANGE },
	{ "7", 5, -ERANGE },   { "18446744073709551615", UINT64_MAX, 0 },
	{ "", 9, -EINVAL },    { "18446744073709551616", UINT64_MAX, -ERANGE },
	{ "-1", 9, -EINVAL },  { "1 ", 9, -EINVAL },
};

START_TEST(numbers_are_digits_within_their_range)
{
	uint64_t value = 0;

	ck_assert_int_eq(parse_number(numbers[_i].text, numbers[_i].max, &value),
			 numbers[_i].result);
	ck_assert_uint_eq(value, numbers[_i].result ? 0 : numbers[_i].max);
}
END_TEST

static const struct {
	const char *bytes;
	size_t length;
	const char *escaped;
} escapes[] = {
	{ BYTES("caf\xc3\xa9 \xf0\x9f\x94\x91"), "caf\xc3\xa9 \xf0\x9f\x94\x91" },
	{ BYTES("a\nb\x1b[2J\0"), "a\\x0ab\\x1b[2J\\x00" },
	{ BYTES("\xc2\x9b"), "\\xc2\\x9b" },
	{ BYTES("\xe2\x80\xa8"), "\\xe2\\x80\\xa8" },
	{ BYTES("\xc0\x8a"), "\\xc0\\x8a" },
	{ BYTES("\xe2\x82"), "\\xe2\\x82" },
};

START_TEST(only_printable_text_is_left_as_it_is)
{
	char out[64];

	text_escape(out, sizeof(out), escapes[_i].bytes, escapes[_i].length);
	ck_assert_str_eq(out, escapes[_i].escaped);
}
END_TEST

/* Each holds a comment, a blank line, "a" on line 3 and "\u00e9" on line 4. */
static const struct {
	const char *bytes;
	size_t length;
} files[] = {
	{ BYTES("#\n\na\n\xc3\xa9\n") },
	{ BYTES("#\r\n\r\na\r\n\xc3\xa9") },
	{ BYTES("#\r\r a\t\r\xc3\xa9\r") },
	{ BYTES("\xef\xbb\xbf#\n\n\xef\xbb\xbf"
		"a\n\xc3\xa9\n") },
	{ BYTES("\xff\xfe#\0\n\0\n\0a\0\n\0\xe9\0") },
	{ BYTES("\xfe\xff\0#\0\n\0\n\0a\0\n\0\xe9") },
	{ BYTES("#\0\n\0\n\0a\0\n\0\xe9\0") },
	{ BYTES("\xc2\xa0#\n\xe2\x80\xaf\na\xa0\xa0\n\xc3\xa9\xc2\xa0") },
	{ BYTES("\xff\xfe#\0\n\0\n\0a\0\xa0\0\n\0\xe9\0") },
};

START_TEST(files_read_the_same_however_they_were_saved)
{
	struct textfile file;

	ck_assert_int_eq(textfile_decode(&file, (const uint8_t *)files[_i].bytes, files[_i].length),
			 0);
	ck_assert_str_eq(textfile_next_line(&file), "a");
	ck_assert_uint_eq(file.line_number, 3);
	ck_assert_str_eq(textfile_next_line(&file), "\xc3\xa9");
	ck_assert_ptr_null(textfile_next_line(&file));
	textfile_free(&file);
}
END_TEST

START_TEST(a_nul_cannot_hide_the_rest_of_a_line)
{
	struct textfile file;

	ck_assert_int_eq(textfile_decode(&file, (const uint8_t *)"user\0x", 6), 0);
	ck_assert_str_eq(textfile_next_line(&file), "user\xef\xbf\xbdx");
	textfile_free(&file);
}
END_TEST

static const struct {
	const char *line, *value;
} assignments[] = {
	{ "n = v # comment", "v" },
	{ "n=v\t#comment = \"x\"", "v" },
	{ "n = \"v\" # \"comment\"", "v" },
	{ "n = Bob's # it's his", "Bob's" },
	{ "n = '90s # comment", "'90s" },
	{ "n = # comment", "" },
	{ "n # a = b", NULL },
	{ "n = a#b", "a#b" },
	{ "n=#1", "#1" },
	{ "n = \"a # b\"", "a # b" },
	{ "n = say 'a # b' --to=\"c # d\" # comment", "say 'a # b' --to=\"c # d\"" },
	{ "n\xc2\xa0=\xc2\xa0x\xc2\xa0y\xc2\xa0# comment", "x y" },
	{ "n = voil\xc3\xa0", "voil\xc3\xa0" },
};

START_TEST(values_end_where_a_comment_starts)
{
	const char *text = assignments[_i].line;
	struct textfile file;
	char *line;

	ck_assert_int_eq(textfile_decode(&file, (const uint8_t *)text, strlen(text)), 0);
	line = textfile_next_line(&file);
	ck_assert_pstr_eq(textfile_split(line), assignments[_i].value);
	ck_assert_str_eq(line, "n");
	textfile_free(&file);
}
END_TEST

static const struct {
	const char *text, *formatted;
	bool local;
} addresses[] = {
	{ "5555", "[::]:5555", false },
	{ "0.0.0.0:1", "0.0.0.0:1", false },
	{ "localhost:1", "127.0.0.1:1", true },
	{ "[::1]:65535", "[::1]:65535", true },
	{ "[::ffff:127.0.0.2]:1", "127.0.0.2:1", true },
	{ "[::ffff:192.0.2.1]:1", "192.0.2.1:1", false },
};

START_TEST(addresses_are_read_and_classed)
{
	char host[ADDRESS_TEXT_SIZE], text[ADDRESS_TEXT_SIZE];
	struct address address;
	uint16_t port;

	ck_assert_int_eq(address_split(addresses[_i].text, host, sizeof(host), &port), 0);
	ck_assert_int_eq(address_from_ip(&address, host, port), 0);
	ck_assert_str_eq(address_format(&address, text), addresses[_i].formatted);
	ck_assert(address_is_local(&address) == addresses[_i].local);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, numbers_are_digits_within_their_range, 0, ARRAY_SIZE(numbers));
	tcase_add_loop_test(tests, only_printable_text_is_left_as_it_is, 0, ARRAY_SIZE(escapes));
	tcase_add_loop_test(tests, files_read_the_same_however_they_were_saved, 0,
			    ARRAY_SIZE(files));
	tcase_add_test(tests, a_nul_cannot_hide_the_rest_of_a_line);
	tcase_add_loop_test(tests, values_end_where_a_comment_starts, 0, ARRAY_SIZE(assignments));
	tcase_add_loop_test(tests, addresses_are_read_and_classed, 0, ARRAY_SIZE(addresses));
}
