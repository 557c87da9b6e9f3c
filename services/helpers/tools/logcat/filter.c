/* logcat's filters. */
#include "services/helpers/tools/logcat/filter.h"

#include <ctype.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>

/* The client leaves quotes in ANDROID_LOG_TAGS. */
#define SEPARATORS " ,'"

static void append(struct buffer *buffer, const void *bytes, size_t length)
{
	if (buffer_append(buffer, bytes, length) < 0)
		errx(EXIT_FAILURE, "out of memory");
}

static void add_rule(struct log_filter *filter, const char *rule, size_t length)
{
	static const char letters[] = PRIORITY_LETTERS;
	uint8_t priority = PRIORITY_VERBOSE;

	if (length >= 2 && rule[length - 2] == ':') {
		const char *letter = strchr(letters, toupper((unsigned char)rule[length - 1]));

		if (!letter)
			errx(EXIT_FAILURE, "the priority in %.*s is none of %s", (int)length, rule,
			     letters);
		priority = (uint8_t)(letter - letters);
		length -= 2;
	}
	append(&filter->rules, &priority, 1);
	append(&filter->rules, rule, length);
	append(&filter->rules, "", 1);
}

void filter_add_rules(struct log_filter *filter, const char *text)
{
	while (*(text += strspn(text, SEPARATORS))) {
		size_t length = strcspn(text, SEPARATORS);

		add_rule(filter, text, length);
		text += length;
	}
}

/* Android's expressions are ECMAScript's, whose \d POSIX lacks. */
static void translate_digits(struct buffer *posix, const char *text)
{
	/* 1 inside [...], and 2 inside a [:class:] there. */
	unsigned int depth = 0;

	for (size_t length; *text; text += length) {
		const char *digits = depth ? "0-9" : "[0-9]";

		length = text[0] == '\\' && text[1] ? 2 : 1;
		if (length == 2 && text[1] == 'd')
			append(posix, digits, strlen(digits));
		else
			append(posix, text, length);
		if (text[0] == '[' && (!depth || text[1] == ':'))
			depth++;
		else if (text[0] == ']' && depth)
			depth--;
	}
	append(posix, "", 1);
}

void filter_set_expression(struct log_filter *filter, const char *text)
{
	struct buffer posix = { 0 };
	char problem[128];
	int error;

	translate_digits(&posix, text);
	if (filter->has_expression)
		regfree(&filter->expression);
	error = regcomp(&filter->expression, (char *)posix.data, REG_EXTENDED | REG_NOSUB);
	buffer_free(&posix);
	if (error) {
		regerror(error, &filter->expression, problem, sizeof(problem));
		errx(EXIT_FAILURE, "bad expression: %s", problem);
	}
	filter->has_expression = true;
}

static enum priority lowest_for(const struct log_filter *filter, const char *tag,
				enum priority fallback)
{
	for (size_t at = 0; at < filter->rules.length;) {
		const char *name = (const char *)filter->rules.data + at + 1;

		if (strcmp(name, tag) == 0)
			fallback = (enum priority)filter->rules.data[at];
		at += strlen(name) + 2;
	}
	return fallback;
}

bool filter_passes(const struct log_filter *filter, const struct log_entry *entry)
{
	enum priority for_any = lowest_for(filter, "*", filter->lowest);

	if (entry->priority < lowest_for(filter, entry->tag, for_any))
		return false;
	if (filter->has_pid && entry->pid != filter->pid)
		return false;
	return !filter->has_expression ||
	       regexec(&filter->expression, entry->message, 0, NULL, 0) == 0;
}
