/*
 * A setting: the flag --NAME and the line "NAME = VALUE" of the settings file. Each module lists
 * its own, pointing at variables that hold the defaults. Values last as long as the process.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "config.h"

/* The values of a repeatable setting. Any flag replaces all that the file gave. */
struct setting_list {
	const char **items;
	size_t count;
};

/* The headings of --help, the manual and the settings file, in their order. */
enum setting_topic {
	TOPIC_FLAGS,
	TOPIC_WAYS_IN,
	TOPIC_KEYS,
	TOPIC_LOGIN,
	TOPIC_IDENTITY,
	TOPIC_SERVICES,
	TOPIC_GADGET,
	TOPIC_USB_TUNING,
	TOPIC_LIMITS,
	TOPIC_LOG,
	TOPIC_IGNORED,
	TOPIC_COUNT,
};

enum setting_kind {
	SETTING_IGNORED,
	SETTING_FLAG,
	SETTING_NUMBER,
	SETTING_TEXT,
	SETTING_LIST,
};

struct setting {
	const char *name;

	/* FLAG_IN() or one of its kin sets this and `kind`. */
	union {
		bool *flag;
		unsigned int *number;
		const char **text;
		struct setting_list *list;
	};

	union {
		/* For a number: decimal, hexadecimal after 0x, or with K, M or G after it. */
		struct {
			unsigned int min, max;
			/* Optional: set once a flag or a line gives the number. */
			bool *given;
		};
		/* For text or a list. Both are optional. */
		struct {
			/* Returns NULL, or what is wrong. It must change nothing. */
			const char *(*check)(const char *value);
			/* For --help, where the variable does not hold the default. */
			const char *default_text;
		};
	};

	/* For --help: the value's name, which is N or TEXT if this is NULL. */
	const char *placeholder;
	/* HELP() or HELP_ALL() fills in these three. */
	const char *help;
	unsigned char topic;
	bool common;

	/* For text or a list: --NAME alone gives "yes" and --no-NAME "no", as for a flag. */
	bool value_optional;
	/* It makes no sense in the settings file. */
	bool flag_only;
	/* Android's init files write its name with underscores, so that is understood too. */
	bool also_underscored;
	enum setting_kind kind : 8;
};

/* These name the variable that holds the value. A row without one is accepted and ignored. */
#define FLAG_IN(variable) .kind = SETTING_FLAG, .flag = &(variable)
#define NUMBER_IN(variable) .kind = SETTING_NUMBER, .number = &(variable)
#define TEXT_IN(variable) .kind = SETTING_TEXT, .text = &(variable)
#define LIST_IN(variable) .kind = SETTING_LIST, .list = &(variable)

/*
 * Every row ends with one of these, which is the only description of that setting. Plain --help
 * lists the rows that use HELP(), each on one line. A small build has no text for the others.
 *
 * After the topic and one sentence may come more that is not compiled. `make manual` copies it,
 * with the sentence and the default, into the man pages and init/adbd.conf:
 *   .details = "Further sentences."
 *   .example = "a value to show in the settings file, where no default can be"
 *   .shipped = "a value that the installed settings file sets"
 */
#define HELP(heading, sentence, ...) .topic = TOPIC_##heading, .help = (sentence), .common = true
#define HELP_ALL(heading, sentence, ...)                                                           \
	.topic = TOPIC_##heading, .help = CONFIG_ADBD_SMALL ? NULL : (sentence)

#define SETTING_NAME_SIZE 64

/* Writes its other name into SETTING_NAME_SIZE bytes, and returns that; or NULL if it has none. */
const char *setting_alias(const struct setting *setting, char *alias);

/* Reads yes, no, on, off, true, false, 1 or 0. Returns false for any other text. */
bool setting_parse_bool(const char *text, bool *value);

/* Stores a value. Returns NULL, or what is wrong with it, valid until the next call. */
const char *setting_assign(const struct setting *setting, const char *value);

/* A check() for paths that children use, as they do not share the daemon's directory. */
const char *setting_check_absolute(const char *path);
