/* Turns the text of a setting into its value. */
#include "adbd/settings/setting.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "adbd/base/text.h"
#include "adbd/base/util.h"

const char *setting_alias(const struct setting *setting, char *alias)
{
	if (!setting->also_underscored)
		return NULL;
	text_copy(alias, SETTING_NAME_SIZE, setting->name);
	for (char *dash = alias; (dash = strchr(dash, '-'));)
		*dash = '_';
	return alias;
}

bool setting_parse_bool(const char *text, bool *value)
{
	static const char *const words[] = { "no", "yes", "off", "on", "false", "true", "0", "1" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (strcasecmp(text, words[i]) == 0) {
			*value = i % 2;
			return true;
		}
	}
	return false;
}

static bool parse_scaled_number(const char *text, uint64_t *value)
{
	static const char units[] = "KMG";
	const char *unit;
	char *end;

	if (!isdigit((unsigned char)*text))
		return false;
	*value = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
	if (!*end)
		return true;
	unit = strchr(units, toupper((unsigned char)*end));
	if (!unit || end[1] || *value > UINT32_MAX)
		return false;
	*value <<= 10 * (unit - units + 1);
	return true;
}

/* "8 MB" and "30s" look as if they were in range, so the range alone would not explain. */
static const char *spelling_hint(const struct setting *setting, const char *text)
{
	if (!text[strspn(text, "0123456789")])
		return "";
	if (setting->placeholder && strcmp(setting->placeholder, "BYTES") == 0)
		return ", written like 65536, 64K or 8M";
	return ", in digits alone";
}

static const char *assign_number(const struct setting *setting, const char *text)
{
	static char problem[96];
	uint64_t value;

	if (parse_scaled_number(text, &value) && value >= setting->min && value <= setting->max) {
		*setting->number = (unsigned int)value;
		if (setting->given)
			*setting->given = true;
		return NULL;
	}
	snprintf(problem, sizeof(problem), "expected a number from %u to %u%s", setting->min,
		 setting->max, spelling_hint(setting, text));
	return problem;
}

static const char *append_item(struct setting_list *list, const char *text)
{
	const char **items = realloc(list->items, (list->count + 1) * sizeof(*items));

	if (!items)
		return "out of memory";
	items[list->count++] = text;
	list->items = items;
	return NULL;
}

const char *setting_assign(const struct setting *setting, const char *value)
{
	const char *problem;

	if (setting->kind == SETTING_FLAG)
		return setting_parse_bool(value, setting->flag) ? NULL : "expected yes or no";
	if (setting->kind == SETTING_NUMBER)
		return assign_number(setting, value);
	if (setting->kind == SETTING_IGNORED)
		return NULL;
	if (!*value)
		return "expected a value";
	problem = setting->check ? setting->check(value) : NULL;
	if (problem)
		return problem;
	if (setting->kind == SETTING_LIST)
		return append_item(setting->list, value);
	*setting->text = value;
	return NULL;
}

const char *setting_check_absolute(const char *path)
{
	return path[0] == '/' ? NULL : "expected an absolute path";
}
