/* Reads key files into the keyring. */
#include "adbd/auth/keysource.h"

#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/auth/guarded.h"
#include "adbd/auth/keyfile.h"
#include "adbd/auth/keyring.h"
#include "adbd/auth/state.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"

#define BAD_LINES_NAMED 10
/* The usual way to say "no file", in place of the default ones. */
#define NO_FILE "/dev/null"

struct reading {
	struct keyfile_visitor visitor;
	keysource_remark_fn *remark;
	/* As in struct trusted_key. */
	const char *file;
	/* For people. */
	const char *path;
	struct list keys;
	unsigned int faults;
};

struct keysource_settings keysource_settings = { .max_file_size = MIB };

static unsigned int file_faults, approved_faults;

static struct setting_list files(void)
{
	static const char *defaults[] = { DEFAULT_KEY_FILE, "/adb_keys",
					  "/data/misc/adb/adb_keys" };

	if (keysource_settings.files.count)
		return keysource_settings.files;
	return (struct setting_list){ defaults, ARRAY_SIZE(defaults) };
}

const char *keysource_first_file(void)
{
	struct setting_list paths = files();

	for (size_t i = 0; i < paths.count; i++) {
		if (strcmp(paths.items[i], NO_FILE) != 0)
			return paths.items[i];
	}
	return "a file that the keys setting names";
}

const char *keysource_strerror(int error)
{
	return error == -EFBIG ? "larger than max-key-file-size" : state_strerror(error);
}

static PRINTF_LIKE(3, 4) void remark_on(const struct reading *reading, bool fault,
					const char *format, ...)
{
	char text[2 * PATH_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (reading->remark)
		reading->remark(fault, text);
}

static int on_key(struct keyfile_visitor *visitor, const struct key *key)
{
	struct reading *reading = container_of(visitor, struct reading, visitor);
	struct trusted_key *trusted = malloc(sizeof(*trusted));

	if (!trusted)
		return -ENOMEM;
	*trusted = (struct trusted_key){ .key = *key, .file = reading->file };
	list_append(&reading->keys, &trusted->node);
	return 0;
}

static void on_bad_line(struct keyfile_visitor *visitor, unsigned int number, const char *problem)
{
	struct reading *reading = container_of(visitor, struct reading, visitor);

	if (++reading->faults <= BAD_LINES_NAMED)
		remark_on(reading, true, "%s:%u: %s", reading->path, number, problem);
}

static int read_keys(struct reading *reading, int fd)
{
	struct textfile text;
	int error = textfile_read(&text, fd, keysource_settings.max_file_size);

	if (!error)
		error = keyfile_parse(&text, &reading->visitor);
	textfile_free(&text);
	if (reading->faults > BAD_LINES_NAMED)
		remark_on(reading, true, "%s: %u more lines are not keys", reading->path,
			  reading->faults - BAD_LINES_NAMED);
	return error;
}

/* Such an error says nothing about the file, so it must not cost anyone their connection. */
static bool is_passing(int error)
{
	return is_shortage(error) || error == -EIO;
}

/* Takes over `fd`, which may be the error from opening. Returns the number of faults. */
static unsigned int load(int fd, const char *file, const char *path, keysource_remark_fn *remark)
{
	struct reading reading = { .visitor = { on_key, on_bad_line },
				   .remark = remark,
				   .file = file,
				   .path = path,
				   .keys = LIST_INIT(reading.keys) };
	int error = fd < 0 ? fd : read_keys(&reading, fd);

	close_fd(&fd);
	if (error)
		keyring_free_list(&reading.keys);
	if (!is_passing(error))
		keyring_replace(file, &reading.keys);
	/* It may be created later, so this is no fault. */
	if (error == -ENOENT && file && keysource_settings.files.count)
		remark_on(&reading, false, "%s: there is no such key file yet", path);
	if (!error || error == -ENOENT)
		return reading.faults;
	remark_on(&reading, true, "%s: %s: %s", path, is_passing(error) ? "not read" : "refused",
		  keysource_strerror(error));
	return reading.faults + 1;
}

static void load_approved(keysource_remark_fn *remark)
{
	char path[PATH_MAX];
	int directory = state_open_directory();

	/* Name whichever is at fault. */
	snprintf(path, sizeof(path), "%s%s", state_directory(),
		 directory < 0 ? "" : "/" APPROVED_KEYS_FILE);
	approved_faults =
		load(directory < 0 ? directory : guarded_open(directory, APPROVED_KEYS_FILE, 0),
		     NULL, path, remark);
	close_fd(&directory);
}

unsigned int keysource_load(keysource_remark_fn *remark)
{
	struct setting_list paths = files();

	file_faults = 0;
	for (size_t i = 0; i < paths.count; i++) {
		const char *path = paths.items[i];

		if (strcmp(path, NO_FILE) != 0)
			file_faults += load(guarded_open(AT_FDCWD, path, 0), path, path, remark);
	}
	load_approved(remark);
	keyring_commit();
	return file_faults + approved_faults;
}

static void log_remark(bool fault UNUSED, const char *text)
{
	log_warning("%s", text);
}

void keysource_reload(void)
{
	keysource_load(log_remark);
}

void keysource_reload_approved(void)
{
	load_approved(log_remark);
	keyring_commit();
}

bool keysource_is_faulty(void)
{
	return file_faults || approved_faults;
}

bool keysource_is_behind_closed_directory(void)
{
	struct setting_list paths = files();
	bool closed = guarded_is_behind_closed_directory(state_directory());

	for (size_t i = 0; i < paths.count && !closed; i++)
		closed = guarded_is_behind_closed_directory(paths.items[i]);
	return closed;
}
