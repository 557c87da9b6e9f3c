/* Flags and the settings file: two spellings of the same settings. */
#include "adbd/settings/options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/settings/module.h"

#define UNKNOWN "unknown, or its feature is not built in; see adbd --help=all"

/* A name as it was written: NAME, or no-NAME for a setting that can be off. */
struct mention {
	const struct setting *setting;
	bool negated;
};

/* A file that has been read. It is never freed, as the settings point into it. */
struct source {
	struct source *previous;
	struct textfile file;
	char path[];
};

void (*options_on_line)(const struct option_line *line);

static struct source *last_source;
/* The settings that flags have set, as an array of pointers. */
static struct buffer set_by_flags;

static bool stands_alone(const struct setting *setting)
{
	return setting->kind == SETTING_FLAG || setting->value_optional;
}

static struct mention find_mention(const char *name)
{
	const struct setting *setting = modules_find_setting(name);
	const char *positive = text_after(name, "no-");

	if (setting || !positive)
		return (struct mention){ setting, false };
	setting = modules_find_setting(positive);
	return (struct mention){ setting && stands_alone(setting) ? setting : NULL, true };
}

/* `value` is NULL where the name stands alone. Returns NULL, or what is wrong. */
static const char *assign(struct mention mention, const char *value)
{
	bool on = true;

	if (!mention.setting)
		return UNKNOWN;
	if (!mention.negated && (value || stands_alone(mention.setting)))
		return setting_assign(mention.setting, value ? value : "yes");
	if (!mention.negated)
		return "expected a value";
	if (value && !setting_parse_bool(value, &on))
		return "expected yes or no";
	return setting_assign(mention.setting, on ? "no" : "yes");
}

/* Applies the flag at argv[0]. Returns how many arguments it took, or 0 after logging. */
static int apply_flag(char **argv)
{
	/* The one short flag, which Allwinner's scripts give. */
	const char *flag = strcmp(argv[0], "-D") == 0 ? "usb-bind" : text_after(argv[0], "--");
	const char *equals = strchr(argv[0], '=');
	const char *value = equals ? equals + 1 : NULL;
	struct mention mention;
	const char *problem;
	char name[SETTING_NAME_SIZE];
	int taken = 1;

	if (!flag) {
		log_error("%s: expected a flag such as --listen; see adbd --help", argv[0]);
		return 0;
	}
	text_copy(name, min_size(sizeof(name), strcspn(flag, "=") + 1), flag);
	mention = find_mention(name);
	if (mention.setting && !value && !stands_alone(mention.setting) && argv[1] &&
	    !text_after(argv[1], "--"))
		value = argv[taken++];
	problem = assign(mention, value);
	if (!problem && buffer_append(&set_by_flags, &mention.setting, sizeof(void *)) < 0)
		problem = "out of memory";
	if (problem)
		log_error("--%s%s%s: %s", name, value ? "=" : "", value ? value : "", problem);
	return problem ? 0 : taken;
}

int options_apply_flags(int argc, char **argv)
{
	for (int i = 1, taken; i < argc; i += taken) {
		taken = apply_flag(argv + i);
		if (!taken)
			return -EINVAL;
	}
	return 0;
}

bool options_set_by_flag(const struct setting *setting)
{
	for (size_t at = 0; at < set_by_flags.length; at += sizeof(void *)) {
		if (memcmp(set_by_flags.data + at, &setting, sizeof(void *)) == 0)
			return true;
	}
	return false;
}

/* Checks a line that a flag overrides, by giving its value to a copy of the setting. */
static const char *check_only(struct mention mention, const char *value)
{
	struct setting copy = *mention.setting;
	union {
		bool flag;
		unsigned int number;
		const char *text;
	} scratch;

	copy.text = &scratch.text;
	if (copy.kind == SETTING_LIST)
		copy.kind = SETTING_TEXT;
	return assign((struct mention){ &copy, mention.negated }, value);
}

static const char *apply_line(struct mention mention, const char *name, const char *value)
{
	if (!mention.setting && !value && strpbrk(name, " \t:"))
		return "expected name = value";
	if (!mention.setting && text_after(name, "--"))
		return "in this file, names have no leading dashes";
	if (!mention.setting && name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-")])
		return "unknown; names have only small letters and plain dashes";
	if (mention.setting && mention.setting->flag_only)
		return "works only as a flag";
	if (mention.setting && options_set_by_flag(mention.setting))
		return check_only(mention, value);
	return assign(mention, value);
}

int options_apply_text(struct textfile *file, const char *path)
{
	int error = 0;
	char *line;

	while ((line = textfile_next_line(file))) {
		const char *value = textfile_split(line);
		struct mention mention = find_mention(line);
		const char *problem = apply_line(mention, line, value);

		if (problem) {
			log_error("%s:%u: %.64s%s%.128s: %s", path, file->line_number, line,
				  value ? " = " : "", value ? value : "", problem);
			error = -EINVAL;
		} else if (CONFIG_ADBD_PROVISIONING && options_on_line &&
			   !options_set_by_flag(mention.setting)) {
			options_on_line(
				&(struct option_line){ mention.setting, path, file->line_number });
		}
	}
	return error;
}

static struct source *new_source(const char *path)
{
	size_t size = strlen(path) + 1;
	struct source *source = calloc(1, sizeof(*source) + size);

	if (source) {
		memcpy(source->path, path, size);
		source->previous = last_source;
		last_source = source;
	}
	return source;
}

int options_apply_file(const char *path, bool required, size_t size_limit)
{
	struct source *source = new_source(path);
	int error = source ? textfile_load(&source->file, path, size_limit) : -ENOMEM;

	if (error == -ENOENT && !required)
		return 0;
	if (error == -EFBIG)
		log_error("%s: larger than max-config-size (%zu bytes)", path, size_limit);
	else if (error)
		log_error("%s: %s", path, strerror(-error));
	return error ? error : options_apply_text(&source->file, source->path);
}
