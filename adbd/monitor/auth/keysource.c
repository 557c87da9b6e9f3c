/* Reads key files into the keyring. */
#include "adbd/monitor/auth/keysource.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/clock.h"
#include "adbd/base/cursor.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/timer.h"
#include "adbd/key/keyfile.h"
#include "adbd/monitor/auth/keyreader.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/revoked.h"
#include "adbd/monitor/state.h"
#include "adbd/process/child.h"
#include "adbd/session/service.h"
#include "adbd/settings/checklist.h"

#define BAD_LINES_NAMED 10
/* Of the binary lists that ssh-keygen -k writes. */
#define KRL_START "SSHKRL"
/* The usual way to say "no file", in place of the default ones. */
#define NO_FILE "/dev/null"
/* How long the other files and the caller wait for a slow file. Its keys count when they come. */
#define READ_TIMEOUT_MS 5000
/* After a transient error. The wait doubles while errors go on. */
#define FIRST_RETRY_MS 1000
#define LAST_RETRY_MS 64000

/* Hears what people should know about a source. */
typedef void remark_fn(bool problem, const char *text);

struct source {
	struct keyreader reader;
	/* Runs while the reader is worth waiting for. */
	struct timer deadline;
	/* The file may have changed since the running reader opened it. */
	bool outdated;
	/* The reader has a result that is not in the keyring yet. */
	bool fresh;
	/* Only strangers caused this reading, so its faults are not logged. */
	bool quiet;
	/* Its last reading ended in a transient error, and this is the wait for the next. */
	struct timer retry;
	unsigned int retry_ms;
	bool behind_closed_directory;
	unsigned int faults;
};

/* The parsing of what a reader fetched. */
struct reading {
	struct keyfile_visitor visitor;
	remark_fn *remark;
	/* As in struct trusted_key. */
	const char *file, *name;
	/* For people. */
	char path[PATH_MAX];
	struct list keys;
	unsigned int faults;
	/* A file in the directory had a transient error. */
	bool is_partial;
};

struct keysource_settings keysource_settings = { .max_file_size = MIB };

/* The key files, then the approved keys, then any revoked-keys. */
static struct source *sources;
static size_t source_count;
static struct list requests = LIST_INIT(requests);

static struct setting_list files(void)
{
	static const char *defaults[] = { DEFAULT_KEY_FILE, DEFAULT_KEY_FILE ".d", "/adb_keys",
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
	if (error == -EILSEQ)
		return "it is not plain text in UTF-8";
	if (error == -EKEYREVOKED)
		return "the key is revoked";
	return error == -EFBIG ? "larger than max-key-file-size" : state_strerror(error);
}

static PRINTF_LIKE(3, 4) void remark_on(const struct reading *reading, bool problem,
					const char *format, ...)
{
	char text[2 * PATH_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (reading->remark)
		reading->remark(problem, text);
}

static int on_key(struct keyfile_visitor *visitor, const struct key_line *line)
{
	struct reading *reading = container_of(visitor, struct reading, visitor);
	struct trusted_key *trusted = keyring_new_key(line, reading->file, reading->name);

	if (!trusted)
		return -ENOMEM;
	list_append(&reading->keys, &trusted->node);
	return 0;
}

const char *keysource_check_line(const struct key_line *line)
{
	const char *groups = key_options_get(&line->options, "services");

	return groups ? service_check_groups(groups) : NULL;
}

static void on_misplaced_options(struct keyfile_visitor *visitor, unsigned int number)
{
	struct reading *reading = container_of(visitor, struct reading, visitor);

	remark_on(reading, true,
		  "%s:%u: the text after the key looks like an option, but is only a comment and "
		  "limits nothing; put options before the key",
		  reading->path, number);
}

static void on_bad_line(struct keyfile_visitor *visitor, unsigned int number, const char *problem)
{
	struct reading *reading = container_of(visitor, struct reading, visitor);

	if (++reading->faults <= BAD_LINES_NAMED)
		remark_on(reading, true, "%s:%u: %s", reading->path, number, problem);
}

static int parse_keys(struct reading *reading, const uint8_t *bytes, size_t length)
{
	struct textfile text;
	int error = textfile_decode(&text, bytes, length);

	if (!error)
		error = keyfile_parse(&text, &reading->visitor);
	textfile_free(&text);
	return error;
}

static int parse_revocations(struct reading *reading, const struct buffer *content)
{
	struct buffer fresh = { 0 };
	struct textfile text;
	const char *line = NULL;
	int error = textfile_decode(&text, content->data, content->length);

	if (content->length >= strlen(KRL_START) &&
	    memcmp(content->data, KRL_START, strlen(KRL_START)) == 0)
		error = -EILSEQ;
	while (!error && (line = revocation_next(&text, line))) {
		struct revocation revocation;
		const char *problem = revocation_parse(&revocation, line);

		if (problem == key_out_of_memory)
			error = -ENOMEM;
		else if (problem)
			on_bad_line(&reading->visitor, text.line_number, problem);
		else
			error = buffer_append(&fresh, &revocation, sizeof(revocation));
	}
	if (!error)
		revoked_replace(&fresh);
	buffer_free(&fresh);
	textfile_free(&text);
	return error;
}

/* Such an error says nothing about the file, so it must not cost anyone their connection. */
static bool is_transient(int error)
{
	return is_shortage(error) || error == -EIO || error == -EAGAIN || error == CHILD_KILLED;
}

static void name_source(const struct keyreader *reader, char *path)
{
	bool in_directory = !reader->file && !reader->result.directory_at_fault;

	snprintf(path, PATH_MAX, "%s%s", reader->file ? reader->file : state_directory(),
		 in_directory ? "/" APPROVED_KEYS_FILE : "");
}

static void remark_on_result(struct reading *reading, int error, const char *exposed_directory)
{
	/* Not refused, as that would lock out boards that have always been set up so. */
	if (*exposed_directory)
		remark_on(reading, true,
			  "%s: another user can replace it, and so add a key, as they own or can "
			  "write %s; move it, or give that directory to root alone",
			  reading->path, exposed_directory);
	if (error && reading->file && reading->file == revoked_file) {
		remark_on(reading, true, "%s: nobody gets in, as revoked-keys cannot be read: %s",
			  reading->path, keysource_strerror(error));
		reading->faults++;
		return;
	}
	/* It may be created later, so this is no fault. */
	if (error == -ENOENT && reading->file && keysource_settings.files.count)
		remark_on(reading, false, "%s: there is no such key file yet", reading->path);
	if (!error || error == -ENOENT)
		return;
	remark_on(reading, true, "%s: %s: %s", reading->path,
		  is_transient(error) ? "not read" : "refused", keysource_strerror(error));
	reading->faults++;
}

/* A file that is refused costs only its own keys, and one that is not read keeps them. */
static int parse_directory(struct reading *reading, const struct buffer *content)
{
	struct cursor rest = { content->data, content->length };
	size_t path_length = strlen(reading->path);
	struct keyreader_part part;
	int error = 0;

	while (!error && rest.left) {
		memcpy(&part, cursor_take(&rest, sizeof(part)), sizeof(part));
		snprintf(reading->path + path_length, sizeof(reading->path) - path_length, "/%s",
			 part.name);
		reading->name = part.name;
		remark_on_result(reading, part.error, "");
		if (is_transient(part.error)) {
			reading->is_partial = true;
			error = keyring_copy_keys(reading->file, part.name, &reading->keys);
		} else if (!part.error) {
			error = parse_keys(reading, cursor_take(&rest, part.length), part.length);
		}
	}
	reading->name = "";
	reading->path[path_length] = '\0';
	return error;
}

static int take_keys(struct reading *reading, const struct keyreader *reader)
{
	const struct buffer *content = &reader->content;
	int error = reader->result.error;

	if (!error)
		error = reader->result.is_directory
				? parse_directory(reading, content)
				: parse_keys(reading, content->data, content->length);
	if (error)
		keyring_free_list(&reading->keys);
	if (!is_transient(error))
		keyring_replace(reader->file, &reading->keys);
	return error;
}

static int take_revocations(struct reading *reading, const struct keyreader *reader)
{
	int error = reader->result.error;

	if (!error)
		error = parse_revocations(reading, &reader->content);
	if (error)
		revoked_set_unreadable(keysource_strerror(error));
	return error;
}

/* The daemon retries unasked, as the error may have locked out whoever could reload. */
static void plan_retry(struct source *source, bool is_needed)
{
	if (!is_needed) {
		source->retry_ms = 0;
		timer_stop(&source->retry);
		return;
	}
	if (source->retry_ms < LAST_RETRY_MS)
		source->retry_ms = source->retry_ms ? 2 * source->retry_ms : FIRST_RETRY_MS;
	timer_start(&source->retry, source->retry_ms);
}

/* Puts the reader's result into the keyring. `remark` may be NULL. Returns whether to retry. */
static bool take_result(struct source *source, remark_fn *remark)
{
	struct keyreader *reader = &source->reader;
	struct reading reading = { .visitor = { on_key, on_bad_line, keysource_check_line,
						on_misplaced_options },
				   .remark = remark,
				   .file = reader->file,
				   .name = "",
				   .keys = LIST_INIT(reading.keys) };
	int error;

	name_source(reader, reading.path);
	if (reader->kind == KEYREADER_REVOKED)
		error = take_revocations(&reading, reader);
	else
		error = take_keys(&reading, reader);
	if (reading.faults > BAD_LINES_NAMED)
		remark_on(&reading, true, "%s: %u more lines are not keys", reading.path,
			  reading.faults - BAD_LINES_NAMED);
	remark_on_result(&reading, error, reader->result.exposed_directory);
	source->faults = reading.faults;
	source->behind_closed_directory = reader->result.behind_closed_directory;
	source->fresh = false;
	keyreader_clear(reader);
	return is_transient(error) || reading.is_partial;
}

static void log_remark(bool problem UNUSED, const char *text)
{
	log_warning("%s", text);
}

static bool is_reading(void)
{
	for (struct source *source = sources; source < sources + source_count; source++) {
		if (timer_running(&source->deadline))
			return true;
	}
	return false;
}

/* All results count at once, so that a key that moves between two files keeps its hosts. */
static void conclude(struct task *task UNUSED)
{
	static struct list end_of_round;
	struct list *node;

	if (is_reading())
		return;
	for (struct source *source = sources; source < sources + source_count; source++) {
		if (source->fresh)
			plan_retry(source, take_result(source, source->quiet ? NULL : log_remark));
		/* A key's first line counts, even if its file was read late. */
		if (source->reader.kind != KEYREADER_REVOKED)
			keyring_move_to_end(source->reader.file);
	}
	/* Requests that are made from here on need a reading of their own. */
	list_append(&requests, &end_of_round);
	keyring_announce_change();
	while ((node = list_pop(&requests)) != &end_of_round) {
		struct keysource_request *request =
			container_of(node, struct keysource_request, node);

		request->done(request);
	}
}

static struct task conclusion = { .run = conclude };

/* A file has one reader at a time, so one that is stuck costs one process. */
static void read_source(struct source *source)
{
	source->outdated = keyreader_is_busy(&source->reader);
	if (source->outdated)
		return;
	source->fresh = !keyreader_start(&source->reader);
	if (!source->fresh)
		timer_start(&source->deadline, READ_TIMEOUT_MS);
}

static void on_read(struct keyreader *reader)
{
	struct source *source = container_of(reader, struct source, reader);

	timer_stop(&source->deadline);
	if (source->outdated)
		read_source(source);
	else
		source->fresh = true;
	task_post(&conclusion);
}

static void on_retry(struct timer *timer)
{
	read_source(container_of(timer, struct source, retry));
	task_post(&conclusion);
}

static void on_overdue(struct timer *timer)
{
	struct source *source = container_of(timer, struct source, deadline);
	char path[PATH_MAX];

	timer_stop(timer);
	name_source(&source->reader, path);
	log_warning("%s: not read yet: its file system does not answer", path);
	if (source->reader.kind == KEYREADER_REVOKED)
		revoked_set_unreadable("its file system does not answer");
	source->faults = 1;
	task_post(&conclusion);
}

void keysource_reload(enum keysource_scope scope, struct keysource_request *request)
{
	for (struct source *source = sources; source < sources + source_count; source++) {
		bool unfinished = source->fresh || keyreader_is_busy(&source->reader);

		if (scope == KEYSOURCE_APPROVED && source->reader.kind != KEYREADER_APPROVED)
			continue;
		source->quiet = scope == KEYSOURCE_ALL_QUIETLY && (source->quiet || !unfinished);
		read_source(source);
	}
	list_remove(&request->node);
	list_append(&requests, &request->node);
	task_post(&conclusion);
}

static void add_source(enum keyreader_kind kind, const char *file)
{
	sources[source_count++] = (struct source){
		.reader = { .kind = kind,
			    .file = file,
			    .size_limit = keysource_settings.max_file_size,
			    .done = on_read,
			    .reply.fd = -1 },
		.deadline.expired = on_overdue,
		.retry.expired = on_retry,
		/* Until a reader has looked. */
		.behind_closed_directory = true,
	};
}

static int list_sources(void)
{
	struct setting_list paths = files();

	sources = calloc(paths.count + 2, sizeof(*sources));
	if (!sources)
		return -ENOMEM;
	for (size_t i = 0; i < paths.count; i++) {
		if (strcmp(paths.items[i], NO_FILE) != 0)
			add_source(KEYREADER_CONFIGURED, paths.items[i]);
	}
	add_source(KEYREADER_APPROVED, NULL);
	if (revoked_file)
		add_source(KEYREADER_REVOKED, revoked_file);
	return 0;
}

int keysource_start(void)
{
	uint64_t deadline_ms = clock_ms() + READ_TIMEOUT_MS;
	int error = list_sources();

	for (struct source *source = sources; source < sources + source_count; source++)
		read_source(source);
	for (struct source *source = sources; source < sources + source_count; source++) {
		keyreader_await(&source->reader, deadline_ms);
		if (keyreader_is_busy(&source->reader))
			on_overdue(&source->deadline);
		/* No child could be forked. Risking a stall here beats starting with no keys. */
		else if (source->reader.result.error == -EAGAIN)
			keyreader_read_here(&source->reader);
	}
	conclude(NULL);
	return error;
}

void keysource_stop(void)
{
	for (struct source *source = sources; source < sources + source_count; source++) {
		timer_stop(&source->deadline);
		timer_stop(&source->retry);
		keyreader_clear(&source->reader);
	}
	task_cancel(&conclusion);
	while (list_pop(&requests))
		continue;
	free(sources);
	sources = NULL;
	source_count = 0;
}

static int problems_printed;

static void print_remark(bool problem, const char *text)
{
	problems_printed += (problem ? say_problem : say_ok)("%s.", text);
}

int keysource_check(void)
{
	if (list_sources() < 0)
		return say_problem("cannot read the keys: %s.", strerror(ENOMEM));
	for (struct source *source = sources; source < sources + source_count; source++) {
		keyreader_read_here(&source->reader);
		take_result(source, print_remark);
	}
	keysource_stop();
	return problems_printed;
}

bool keysource_is_faulty(void)
{
	for (struct source *source = sources; source < sources + source_count; source++) {
		if (source->faults)
			return true;
	}
	return false;
}

bool keysource_is_behind_closed_directory(void)
{
	for (struct source *source = sources; source < sources + source_count; source++) {
		if (source->behind_closed_directory)
			return true;
	}
	return false;
}
