/* The commands that a key with services="logs" may run, and how they are split without a shell. */
#include <string.h>

#include "adbd/base/buffer.h"
#include "selftest/unit/suite.h"
#include "services/logs/request.h"

static const struct {
	const char *command, *tags, *words;
} allowed[] = {
	{ "export ANDROID_LOG_TAGS=\"''\"; exec logcat '-d'", "''", "[logcat][-d]" },
	{ "export ANDROID_LOG_TAGS=a:W\\ b:E;logcat", "a:W b:E", "[logcat]" },
	{ " logcat\t-e 'it'\\''s; $x' \"a b\"", NULL, "[logcat][-e][it's; $x][a b]" },
	{ "logcat -dsvtime -t 5 tag:W", NULL, "[logcat][-dsvtime][-t][5][tag:W]" },
	{ "logcat -e -c", NULL, "[logcat][-e][-c]" },
	{ "logcat --binary --pid 7", NULL, "[logcat][--binary][--pid][7]" },
	{ "logcat --regex=longer-than-any-option", NULL,
	  "[logcat][--regex=longer-than-any-option]" },
	{ "getprop name ''", NULL, "[getprop][name][]" },
	{ "bugreport", NULL, "[bugreport]" },
	{ "bugreportz -p", NULL, "[bugreportz][-p]" },
};

START_TEST(a_reading_command_is_split_as_a_shell_would)
{
	struct logs_request request;
	struct buffer words = { 0 };

	ck_assert(logs_request_parse(&request, allowed[_i].command));
	for (char **word = request.arguments; *word; word++)
		ck_assert_int_eq(buffer_printf(&words, "[%s]", *word), 0);
	ck_assert_str_eq((char *)words.data, allowed[_i].words);
	ck_assert_pstr_eq(request.tags, allowed[_i].tags);
	buffer_free(&words);
}
END_TEST

static const char *const refused[] = {
	"exec",
	"export ANDROID_LOG_TAGS=a logcat",
	"logcat 'unclosed",
	"logcat unfinished\\",
	"logcat -t",
	"logcat -e x -c",
	"logcat --pid",
	"logcat --pid=1 --clear",
	"logcat --max-count-and-more 1",
	"getprop -T",
	"getprop name default more",
	"bugreport file",
	"bugreportz -x",
	"bugreportz -p -s",
};

START_TEST(any_other_command_is_refused)
{
	struct logs_request request;

	ck_assert(!logs_request_parse(&request, refused[_i]));
}
END_TEST

START_TEST(length_and_words_are_bounded)
{
	char longest[LOGS_MAX_LENGTH + 2] = "logcat ", wordiest[LOGS_MAX_LENGTH] = "logcat";
	struct logs_request request;
	char *end = wordiest + strlen(wordiest);

	memset(longest + strlen(longest), 'x', LOGS_MAX_LENGTH - strlen(longest));
	ck_assert(logs_request_parse(&request, longest));
	longest[LOGS_MAX_LENGTH] = 'x';
	ck_assert(!logs_request_parse(&request, longest));

	for (int words = 1; words < LOGS_MAX_WORDS; words++)
		end = stpcpy(end, " x");
	ck_assert(logs_request_parse(&request, wordiest));
	stpcpy(end, " x");
	ck_assert(!logs_request_parse(&request, wordiest));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_reading_command_is_split_as_a_shell_would, 0,
			    ARRAY_SIZE(allowed));
	tcase_add_loop_test(tests, any_other_command_is_refused, 0, ARRAY_SIZE(refused));
	tcase_add_test(tests, length_and_words_are_bounded);
}
