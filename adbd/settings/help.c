/* Writes --help from the modules' settings. docs/man/generate.py reads what --help=all prints. */
#include "adbd/settings/help.h"

#include <stdio.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/settings/module.h"

#define TEXT_COLUMN 28
#define LINE_WIDTH 80

static const char *const headings[TOPIC_COUNT] = {
	[TOPIC_FLAGS] = "Only as flags",
	[TOPIC_WAYS_IN] = "Ways in",
	[TOPIC_KEYS] = "Keys",
	[TOPIC_LOGIN] = "The login",
	[TOPIC_IDENTITY] = "The board's identity",
	[TOPIC_SERVICES] = "Services",
	[TOPIC_GADGET] = "The USB gadget",
	[TOPIC_USB_TUNING] = "USB tuning",
	[TOPIC_LIMITS] = "Limits",
	[TOPIC_LOG] = "The log",
	[TOPIC_IGNORED] = "Accepted and ignored",
};

/* Returns how many columns it took. */
static int print_usage(const struct setting *setting)
{
	const char *placeholder = setting->kind == SETTING_NUMBER ? "N" : "TEXT";
	char alias[SETTING_NAME_SIZE];
	int width;

	if (setting->placeholder)
		placeholder = setting->placeholder;
	if (setting->kind == SETTING_FLAG)
		width = printf("  --%s%s", *setting->flag ? "[no-]" : "", setting->name);
	else if (setting->value_optional)
		width = printf("  --%s[=%s]", setting->name, placeholder);
	else
		width = printf("  --%s %s", setting->name, placeholder);
	return width + (setting_alias(setting, alias) ? printf(", --%s", alias) : 0);
}

/* Prints the words in the right-hand column, starting on a line that has `column` characters. */
static void print_wrapped(const char *words, int column)
{
	for (bool first = true; *(words += strspn(words, " ")); first = false) {
		int length = (int)strcspn(words, " ");

		if (first ? column + 2 > TEXT_COLUMN : column + 1 + length > LINE_WIDTH) {
			printf("\n");
			column = 0;
		}
		column += printf("%*s%.*s", column < TEXT_COLUMN ? TEXT_COLUMN - column : 1, "",
				 length, words);
		words += length;
	}
	printf("\n");
}

/* NULL for a switch that is off, and for text that is not set. */
static const char *default_of(const struct setting *setting)
{
	static char number[16];

	if (setting->kind == SETTING_FLAG)
		return *setting->flag ? "on" : NULL;
	if (setting->kind == SETTING_NUMBER) {
		snprintf(number, sizeof(number), "%u", *setting->number);
		return number;
	}
	if (setting->default_text)
		return setting->default_text;
	return setting->kind == SETTING_TEXT && !setting->value_optional ? *setting->text : NULL;
}

static void print_setting(const struct setting *setting, bool all)
{
	const char *value = all ? default_of(setting) : NULL;
	char text[1024];

	snprintf(text, sizeof(text), "%s %s%s%s %s", setting->help ? setting->help : "",
		 value ? "(default: " : "", value ? value : "", value ? ")" : "",
		 all && setting->kind == SETTING_LIST ? "(repeatable)" : "");
	print_wrapped(text, print_usage(setting));
}

static void print_topic(enum setting_topic topic, bool all)
{
	bool first = true;

	module_for_each(module) {
		for (const struct setting *each = module->settings; each && each->name; each++) {
			if (each->topic != topic || !(all || each->common))
				continue;
			if (first)
				printf("\n%s:\n", headings[topic]);
			first = false;
			print_setting(each, all);
		}
	}
}

static void print_help(bool all)
{
	printf("Usage: adbd [FLAG]...\n"
	       "Serves the Android Debug Bridge protocol on this machine, in the foreground.\n"
	       "Most flags can also be a \"name = value\" line of the settings file; flags win.\n");
	for (enum setting_topic topic = 0; topic < TOPIC_COUNT; topic++)
		print_topic(topic, all);
	printf("\n%sadbd.conf(5) explains each setting.\n",
	       all ? "" : "--help=all adds the other flags and the defaults.\n");
}

bool help_print_if_asked(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		const char *value = text_after(argv[i], "--help=");
		bool all = value && strcmp(value, "all") == 0;
		bool asked = all || strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0;

		if (value)
			setting_parse_bool(value, &asked);
		if (asked) {
			print_help(all);
			return true;
		}
	}
	return false;
}

const char *help_check(const char *value)
{
	bool asked;

	return setting_parse_bool(value, &asked) ? NULL : "expected all, or no value";
}
