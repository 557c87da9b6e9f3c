/* logcat's parsers, and input's key tables. */
#include <linux/input.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "adbd/base/util.h"
#include "selftest/unit/suite.h"
#include "services/helpers/tools/input/keys.h"
#include "services/helpers/tools/logcat/entry.h"
#include "services/helpers/tools/logcat/filter.h"

/* 2024-03-05 10:00:00 UTC. */
#define MORNING 1709632800000000LL

static const struct {
	const char *line;
	void (*parse)(struct log_entry *entry, char *line);
	char priority;
	unsigned int pid;
	const char *tag, *message;
} lines[] = {
	{ "Mar  5 10:00:01 host local3.warn a[7]: b: c", entry_from_syslog, 'W', 7, "a", "b: c" },
	{ "Mar 15 10:00:01 a[x]: no host", entry_from_syslog, 'I', 0, "a[x]", "no host" },
	{ "Mar  5 10:00:01 host -- MARK --", entry_from_syslog, 'I', 0, "syslog", "-- MARK --" },
	{ "Mar  5 10:00:01 host a.out: ran", entry_from_syslog, 'I', 0, "a.out", "ran" },
	{ "Mar  5 10:00:01 host empty:", entry_from_syslog, 'I', 0, "empty", "" },
	{ "Mar  5 10:00:01", entry_from_syslog, 'I', 0, "syslog", "" },
	{ "no time: at all", entry_from_syslog, 'I', 0, "syslog", "no time: at all" },
	{ "27,5,100,-,caller=T1;a;b", entry_from_kernel, 'E', 0, "kernel", "a;b" },
	{ "<2>[    1.500000] [drm] a", entry_from_kernel, 'F', 0, "kernel", "[drm] a" },
	{ "<7>[drm] no stamp", entry_from_kernel, 'D', 0, "kernel", "[drm] no stamp" },
	{ "plain", entry_from_kernel, 'I', 0, "kernel", "plain" },
};

START_TEST(lines_are_parsed)
{
	char *line = strdup(lines[_i].line);
	struct log_entry entry;

	lines[_i].parse(&entry, line);
	ck_assert_int_eq(PRIORITY_LETTERS[entry.priority], lines[_i].priority);
	ck_assert_uint_eq(entry.pid, lines[_i].pid);
	ck_assert_str_eq(entry.tag, lines[_i].tag);
	ck_assert_str_eq(entry.message, lines[_i].message);
	free(line);
}
END_TEST

static const struct {
	const char *text;
	int64_t time;
} times[] = {
	{ "1709632800.5", MORNING + 500000 },
	{ "2024-03-05 11:00:00.1234567", MORNING + 123456 },
	{ "2024-03-05 10:00:00Z", MORNING },
	{ "2024-03-05 15:30:00+05:30", MORNING },
	{ "2024-03-05 02:00:00-0800", MORNING },
	{ "1709632800", -1 },
	{ "03-05 10:00", -1 },
	{ "1.5x", -1 },
	{ "", -1 },
};

START_TEST(times_are_parsed)
{
	int64_t time;

	setenv("TZ", "CET-1", 1);
	tzset();
	ck_assert_int_eq(entry_parse_time(times[_i].text, &time) ? time : -1, times[_i].time);
}
END_TEST

START_TEST(a_date_without_a_year_is_not_in_the_future)
{
	time_t now = time(NULL), later = now + 40L * 86400;
	char text[32];
	int64_t parsed;

	strftime(text, sizeof(text), "%m-%d 12:00:00", localtime(&later));
	ck_assert(entry_parse_time(text, &parsed));
	ck_assert_int_lt(parsed / MICROSECONDS_PER_SECOND, now);
	ck_assert_int_gt(parsed / MICROSECONDS_PER_SECOND, now - 330L * 86400);
}
END_TEST

static const struct {
	const char *expression, *matching, *other;
} expressions[] = {
	{ "^\\d+$", "42", "dd" },      { "^[\\d.]+$", "1.5", "d." },
	{ "^[^\\d]\\d$", "a1", "11" }, { "^[[:alpha:]\\d]+-\\d$", "a1-2", "a1-d" },
	{ "^\\[\\d]$", "[7]", "7" },   { "^\\\\d$", "\\d", "\\7" },
};

START_TEST(backslash_d_is_a_digit_in_and_out_of_brackets)
{
	struct log_entry entry = { .tag = "tag", .message = expressions[_i].matching };
	struct log_filter filter = { 0 };

	filter_set_expression(&filter, "replaced");
	filter_set_expression(&filter, expressions[_i].expression);
	ck_assert(filter_passes(&filter, &entry));
	entry.message = expressions[_i].other;
	ck_assert(!filter_passes(&filter, &entry));
	regfree(&filter.expression);
}
END_TEST

/* The last of each run shows a name that is missing or doubled before it. */
static const struct {
	const char *number, *name;
	int code;
} keys[] = {
	{ "5", "CALL", KEY_PHONE },
	{ "7", "KEYCODE_0", KEY_0 },
	{ "25", "VOLUME_DOWN", KEY_VOLUMEDOWN },
	{ "26", "POWER", -1 },
	{ "62", "SPACE", KEY_SPACE },
	{ "76", "SLASH", KEY_SLASH },
	{ "93", "PAGE_DOWN", KEY_PAGEDOWN },
	{ "169", "ZOOM_OUT", KEY_ZOOMOUT },
	{ "223", "SLEEP", -1 },
	{ "279", "PASTE", KEY_PASTE },
	{ "0", "", -1 },
};

START_TEST(keys_have_androids_numbers)
{
	ck_assert_int_eq(key_from_name(keys[_i].number), keys[_i].code);
	ck_assert_int_eq(key_from_name(keys[_i].name), keys[_i].code);
}
END_TEST

START_TEST(every_key_of_a_long_run_is_known_to_linux)
{
	static const int runs[][2] = {
		{ 7, 25 }, { 27, 62 }, { 64, 76 }, { 84, 93 }, { 111, 169 }
	};
	char number[16];

	for (size_t i = 0; i < ARRAY_SIZE(runs); i++) {
		for (int key = runs[i][0]; key <= runs[i][1]; key++) {
			snprintf(number, sizeof(number), "%d", key);
			ck_assert_msg(key_from_name(number) > 0, "key %d", key);
		}
	}
}
END_TEST

START_TEST(each_printable_character_has_a_key_of_its_own)
{
	bool taken[KEY_SPACE + 1][2] = { 0 }, shifted;

	for (int character = ' '; character <= '~'; character++) {
		int code = key_from_character((char)character, &shifted);

		ck_assert(code > 0 && !taken[code][shifted]);
		taken[code][shifted] = true;
	}
	ck_assert(key_from_character('+', &shifted) == KEY_EQUAL && shifted);
	ck_assert(key_from_character('\n', &shifted) == KEY_ENTER && !shifted);
	ck_assert(key_from_character('~', &shifted) == KEY_GRAVE && shifted);
	ck_assert_int_eq(key_from_character('\033', &shifted), -1);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, lines_are_parsed, 0, ARRAY_SIZE(lines));
	tcase_add_loop_test(tests, times_are_parsed, 0, ARRAY_SIZE(times));
	tcase_add_test(tests, a_date_without_a_year_is_not_in_the_future);
	tcase_add_loop_test(tests, backslash_d_is_a_digit_in_and_out_of_brackets, 0,
			    ARRAY_SIZE(expressions));
	tcase_add_loop_test(tests, keys_have_androids_numbers, 0, ARRAY_SIZE(keys));
	tcase_add_test(tests, every_key_of_a_long_run_is_known_to_linux);
	tcase_add_test(tests, each_printable_character_has_a_key_of_its_own);
}
