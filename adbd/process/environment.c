/* Builds a fresh environment: of the daemon's own, a child gets only what the settings name. */
#include "adbd/process/environment.h"

#include <assert.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/base/textfile.h"
#include "adbd/settings/android.h"
#include "adbd/settings/module.h"

#define SYSTEM_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
#define ANDROID_PATH                                                                               \
	"/product/bin:/system_ext/bin:/system/bin:/system/xbin:/odm/bin:/vendor/bin:/vendor/xbin"
#define ANDROID_TMPDIR "/data/local/tmp"
#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"
#define NAME_SIZE 256
#define FILE_LIMIT (64 * KIB)
#define MAX_ADDED 16

struct variable {
	const char *name, *value;
};

static struct setting_list configured, inherited;
static char *const *system_variables;
/* Each directory has a colon before it. */
static char path_tail[448];
static struct variable added[MAX_ADDED];
static size_t added_count;

void environment_add(const char *name, const char *value)
{
	assert(added_count < MAX_ADDED);
	if (value)
		added[added_count++] = (struct variable){ name, value };
}

void environment_set_system(char *const *variables)
{
	system_variables = variables;
}

int environment_extend_path(const char *directory)
{
	size_t used = strlen(path_tail);

	if (strchr(directory, ':') || used + 1 + strlen(directory) >= sizeof(path_tail)) {
		log_error("cannot put %s in PATH: it is too long, or has a colon", directory);
		return -EINVAL;
	}
	snprintf(path_tail + used, sizeof(path_tail) - used, ":%s", directory);
	return 0;
}

static int set_variables(const struct variable *variables, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (setenv(variables[i].name, variables[i].value, 1) < 0)
			return -errno;
	}
	return 0;
}

/* Copies the name of NAME=VALUE into NAME_SIZE bytes. Returns the value, or NULL. */
static const char *split(const char *text, char *name)
{
	size_t length = strcspn(text, "=");

	if (!length || length >= NAME_SIZE || !text[length])
		return NULL;
	text_copy(name, length + 1, text);
	return text + length + 1;
}

/* Files and PAM serve every user, so they may not replace the variables that describe this one. */
static void import(const char *name, const char *value)
{
	if (value && !text_list_has("HOME USER LOGNAME SHELL", name))
		setenv(name, value, 1);
}

static bool import_file(const char *path, bool only_locale)
{
	struct textfile file;
	char *line;

	if (textfile_load(&file, path, FILE_LIMIT) < 0)
		return false;
	while ((line = textfile_next_line(&file))) {
		const char *value = textfile_split(line);

		/* Only a shell can expand a `$`. Unexpanded, PATH=$PATH:/opt would ruin PATH. */
		if (value && strchr(value, '$'))
			continue;
		if (text_after(line, "export "))
			line = text_trim(line + strlen("export"));
		if (!only_locale || text_list_has("LANG LANGUAGE", line) || text_after(line, "LC_"))
			import(line, value);
	}
	textfile_free(&file);
	return true;
}

static int set_android_defaults(void)
{
	static const struct variable defaults[] = {
		{ "PATH", ANDROID_PATH ":" SYSTEM_PATH },
		{ "ANDROID_ROOT", "/system" },
		{ "ANDROID_DATA", "/data" },
		{ "ANDROID_ASSETS", "/system/app" },
		{ "ANDROID_STORAGE", "/storage" },
		{ "ADBD_ANDROID_COMPAT", "1" },
	};

	if (access(ANDROID_TMPDIR, F_OK) == 0)
		import("TMPDIR", ANDROID_TMPDIR);
	return set_variables(defaults, ARRAY_SIZE(defaults));
}

static int begin(const char *user, const char *home, const char *shell)
{
	const struct variable login[] = {
		{ "HOME", *home ? home : "/" },
		{ "USER", user },
		{ "LOGNAME", user },
		{ "SHELL", shell },
		{ "PATH", SYSTEM_PATH },
	};
	int error;

	clearenv();
	error = set_variables(login, ARRAY_SIZE(login));
	if (!import_file("/etc/locale.conf", true))
		import_file("/etc/default/locale", true);
	return error || !android_compat() ? error : set_android_defaults();
}

/* This comes last, so that no source of PATH takes the stand-ins for Android's tools away. */
static int finish(void)
{
	char *path;
	int error;

	if (asprintf(&path, "%s%s", getenv("PATH"), path_tail) < 0)
		return -ENOMEM;
	error = setenv("PATH", path, 1) < 0 ? -errno : 0;
	free(path);
	return error ? error : set_variables(added, added_count);
}

int environment_reset(const char *user, const char *home, const char *shell)
{
	int error = begin(user, home, shell);

	return error ? error : finish();
}

/*
 * Android's runtime needs the variables that Android's init exports. ANDROID_SOCKET_* is left out:
 * it names descriptors that only the daemon has.
 */
static bool is_inherited(const char *name)
{
	if (android_compat() && (text_after(name, "ANDROID_") || strstr(name, "CLASSPATH") ||
				 strcmp(name, "EXTERNAL_STORAGE") == 0))
		return !text_after(name, "ANDROID_SOCKET_");
	for (size_t i = 0; i < inherited.count; i++) {
		if (fnmatch(inherited.items[i], name, 0) == 0)
			return true;
	}
	return false;
}

/* Copies the inherited variables, each with its NUL, since clearenv() may free them. */
static int save_inherited(struct buffer *saved)
{
	char name[NAME_SIZE];
	int error = 0;

	for (char **each = environ; each && *each && !error; each++) {
		if (split(*each, name) && is_inherited(name))
			error = buffer_append(saved, *each, strlen(*each) + 1);
	}
	return error;
}

static void import_text(const char *text)
{
	char name[NAME_SIZE];

	import(name, split(text, name));
}

static int import_sources(const struct buffer *saved)
{
	const char *texts = (const char *)saved->data;

	if (!CONFIG_ADBD_PAM || !system_variables)
		import_file("/etc/environment", false);
	else
		for (char *const *each = system_variables; *each; each++)
			import_text(*each);
	for (size_t at = 0; at < saved->length; at += strlen(texts + at) + 1)
		import_text(texts + at);
	for (size_t i = 0; i < configured.count; i++) {
		if (putenv((char *)configured.items[i]) != 0)
			return -errno;
	}
	return 0;
}

int environment_log_in(const char *user, const char *home, const char *shell)
{
	struct buffer saved = { 0 };
	int error = save_inherited(&saved);

	if (!error)
		error = begin(user, home, shell);
	if (!error)
		error = import_sources(&saved);
	/* A shell replaces this, which costs far fewer page faults than adding a variable. */
	if (!error && setenv("TERM", "dumb", 0) < 0)
		error = -errno;
	buffer_free(&saved);
	return error ? error : finish();
}

static const char *check_assignment(const char *text)
{
	size_t length = strspn(text, NAME_CHARACTERS);

	return length && text[length] == '=' ? NULL : "expected NAME=VALUE";
}

static const char *check_pattern(const char *text)
{
	return strpbrk(text, "=, \t") ? "expected one name or pattern" : NULL;
}

static const struct setting settings[] = {
	{ .name = "environment",
	  LIST_IN(configured),
	  .check = check_assignment,
	  .placeholder = "NAME=VALUE",
	  HELP_ALL(LOGIN, "Set a variable for every service.",
		   .details = "Nothing in the value is expanded. The file browsers of IDEs need ls "
			      "to print long-iso dates.",
		   .shipped = "TIME_STYLE=long-iso") },
	{ .name = "inherit-environment",
	  LIST_IN(inherited),
	  .check = check_pattern,
	  .placeholder = "PATTERN",
	  HELP_ALL(LOGIN, "Pass on the daemon's own variables whose names match.",
		   .example = "QT_*") },
	{ 0 },
};

const struct module environment_module = { .settings = settings };
