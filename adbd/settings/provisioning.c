/* Reads drop-in files, and prints the settings in force. */
#include "adbd/settings/provisioning.h"

#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/settings/module.h"
#include "adbd/settings/options.h"

#define COMMENT_COLUMN 40

/* A struct option_line for each line that took effect, in order. */
static struct buffer origins;

static int is_drop_in(const struct dirent *entry)
{
	return fnmatch("*.conf", entry->d_name, FNM_PERIOD) == 0;
}

int provisioning_apply_drop_ins(const char *path, size_t size_limit)
{
	char directory[PATH_MAX], file[PATH_MAX + NAME_MAX + 2];
	struct dirent **entries;
	int count, error = 0;

	snprintf(directory, sizeof(directory), "%s.d", path);
	/* The daemon never leaves the C locale, so this is the order of the bytes. */
	count = scandir(directory, &entries, is_drop_in, alphasort);
	if (count < 0) {
		if (errno == ENOENT || errno == ENOTDIR)
			return 0;
		log_error("%s: %s", directory, strerror(errno));
		return -EINVAL;
	}
	for (int i = 0; i < count; i++) {
		snprintf(file, sizeof(file), "%s/%s", directory, entries[i]->d_name);
		if (options_apply_file(file, true, size_limit) < 0)
			error = -EINVAL;
		free(entries[i]);
	}
	free(entries);
	return error;
}

static void note_origin(const struct option_line *line)
{
	if (buffer_append(&origins, line, sizeof(*line)) < 0)
		errx(EXIT_FAILURE, "out of memory");
}

void provisioning_note_origins(void)
{
	options_on_line = note_origin;
}

/* The line that gave that item of a list, or the last line for any other setting; or NULL. */
static const struct option_line *find_origin(const struct setting *setting, size_t item)
{
	const struct option_line *lines = (const void *)origins.data, *found = NULL;

	for (size_t i = 0; i < origins.length / sizeof(*lines); i++) {
		if (lines[i].setting == setting && (setting->kind != SETTING_LIST || item-- == 0))
			found = &lines[i];
	}
	return found;
}

/* What to put around a value so that it reads back the same. */
static const char *quote_for(const char *value)
{
	if (!*value || (!strchr(value, '#') && !strchr("\"' \t", value[0]) &&
			!strchr(" \t", value[strlen(value) - 1])))
		return "";
	return strchr(value, '"') ? "'" : "\"";
}

/* A default stays a comment, since some of them adapt to the board only while they are unset. */
static void print_value(const struct setting *setting, size_t item, const char *value)
{
	const struct option_line *line = find_origin(setting, item);
	bool by_flag = options_set_by_flag(setting);
	const char *quote = quote_for(value);
	int width = printf("%s%s = %s%s%s", line || by_flag ? "" : "#", setting->name, quote, value,
			   quote);

	printf("%*s # ", width < COMMENT_COLUMN ? COMMENT_COLUMN - width : 0, "");
	if (line)
		printf("%s:%u\n", line->path, line->number);
	else
		puts(by_flag ? "flag" : "default");
}

static void print_setting(const struct setting *setting)
{
	char number[16];

	if (setting->kind == SETTING_FLAG) {
		print_value(setting, 0, *setting->flag ? "yes" : "no");
	} else if (setting->kind == SETTING_NUMBER) {
		snprintf(number, sizeof(number), "%u", *setting->number);
		print_value(setting, 0, number);
	} else if (setting->kind == SETTING_TEXT) {
		print_value(setting, 0, *setting->text ? *setting->text : "");
	} else if (setting->kind == SETTING_LIST) {
		for (size_t i = 0; i < setting->list->count; i++)
			print_value(setting, i, setting->list->items[i]);
		if (!setting->list->count)
			print_value(setting, 0, "");
	}
}

int provisioning_print(void)
{
	module_for_each(module) {
		for (const struct setting *each = module->settings; each && each->name; each++) {
			const char *note = module->explain ? module->explain(each) : NULL;

			if (!each->flag_only)
				print_setting(each);
			if (note)
				printf("%*s # but %s\n", COMMENT_COLUMN, "", note);
		}
	}
	if (fflush(stdout) != 0 || ferror(stdout))
		err(EXIT_FAILURE, "cannot print the settings");
	return EXIT_SUCCESS;
}
