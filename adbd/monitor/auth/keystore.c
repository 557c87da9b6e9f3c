/* Adds keys to the state directory's key file, and removes them. */
#include "adbd/monitor/auth/keystore.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/base/textfile.h"
#include "adbd/monitor/auth/keyreader.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/keysource.h"
#include "adbd/monitor/auth/revoked.h"
#include "adbd/monitor/state.h"
#include "adbd/monitor/wall_clock.h"

struct change {
	struct list node;
	struct child writer;
	struct keysource_request reading;
	struct key_line line;
	bool adding;
	/* Until a removal is saved, the file still has the key. */
	struct keyring_bar bar;
	keystore_done_fn *done;
	void *data;
};

static struct list changes = LIST_INIT(changes);

static bool is_displaced(const struct key_line *listed, const struct change *change)
{
	if (listed->kind == KEY_GRANT && listed->grant.valid_before <= wall_clock_now())
		return true;
	return strcmp(listed->key.sha256, change->line.key.sha256) == 0 &&
	       (!change->adding || listed->kind == change->line.kind);
}

/* Lines that are no keys stay too: somebody may want to repair them. */
static int copy_other_lines(struct buffer *content, const struct buffer *old,
			    const struct change *change)
{
	struct textfile file;
	const char *line;
	int error = textfile_decode(&file, old->data, old->length);

	while (!error && (line = textfile_next_line(&file))) {
		struct key_line listed;
		const char *problem = key_line_parse(&listed, line);

		if (problem == key_out_of_memory)
			error = -ENOMEM;
		else if (problem || !is_displaced(&listed, change))
			error = buffer_printf(content, "%s\n", line);
	}
	textfile_free(&file);
	return error;
}

static int compose(struct buffer *content, const void *data)
{
	const struct change *change = data;
	struct buffer old = { 0 };
	int error = state_read(APPROVED_KEYS_FILE, &old, keysource_settings.max_file_size);

	if (!error || error == -ENOENT)
		error = copy_other_lines(content, &old, change);
	buffer_free(&old);
	if (!error && change->adding)
		error = buffer_printf(content, "%s\n", change->line.text);
	return !error && content->length > keysource_settings.max_file_size ? -EFBIG : error;
}

static int write_change(const void *data)
{
	return -state_update(APPROVED_KEYS_FILE, compose, data);
}

static void tell_outcome(const struct change *change, int error)
{
	static struct log_limit failures;

	if (error)
		log_limited(&failures, "cannot save keys in %s: %s", state_directory(),
			    keysource_strerror(error));
	if (change->done)
		change->done(change->data, &change->line.key, error);
}

static void free_change(struct change *change)
{
	child_forget(&change->writer);
	list_remove(&change->reading.node);
	list_remove(&change->bar.node);
	list_remove(&change->node);
	free(change);
}

static void write_next(struct task *task);

static struct task writing = { .run = write_next };

static void conclude(struct change *change, int error)
{
	/* It stays listed meanwhile, as admitting a host may lead to keystore_forget(). */
	tell_outcome(change, error);
	free_change(change);
	task_post(&writing);
}

static void on_read_back(struct keysource_request *request)
{
	conclude(container_of(request, struct change, reading), 0);
}

static void on_written(struct child *writer, int status)
{
	static const char *const kinds[] = {
		[KEY_OF_HOST] = "key", [KEY_OF_AUTHORITY] = "authority", [KEY_GRANT] = "a grant for"
	};
	struct change *change = container_of(writer, struct change, writer);
	char name[KEY_NAME_SIZE];

	if (status) {
		conclude(change, child_error(status));
		return;
	}
	log_info("%s %s %s", change->adding ? "trusting" : "removed", kinds[change->line.kind],
		 key_format_name(&change->line.key, name));
	change->reading.done = on_read_back;
	keysource_reload(KEYSOURCE_APPROVED, &change->reading);
}

/* One at a time and in order, as the kernel may have no file locks. */
static void write_next(struct task *task UNUSED)
{
	struct change *change = container_of(changes.next, struct change, node);
	int error;

	/* `exited` is set once its writer has been started. */
	if (list_empty(&changes) || change->writer.exited)
		return;
	change->writer.exited = on_written;
	error = state_start_writer(&change->writer, "keys", write_change, change);
	if (error)
		conclude(change, error);
}

static void start(const struct change *wanted)
{
	struct change *change = malloc(sizeof(*change));

	if (!change) {
		tell_outcome(wanted, -ENOMEM);
		return;
	}
	*change = *wanted;
	list_append(&changes, &change->node);
	change->bar.sha256 = change->line.key.sha256;
	if (!change->adding)
		keyring_add_bar(&change->bar);
	task_post(&writing);
}

void keystore_add_line(const struct key_line *line, keystore_done_fn *done, void *data)
{
	const struct change change = { .line = *line, .adding = true, .done = done, .data = data };

	if (line->kind == KEY_OF_AUTHORITY ? revoked_has_authority(line->key.sha256)
					   : revoked_has_key(&line->key))
		tell_outcome(&change, -EKEYREVOKED);
	else
		start(&change);
}

static bool is_listed_with_options(const struct key *key)
{
	const struct trusted_key *each = NULL;

	while ((each = keyring_find(each, KEY_OF_HOST, key->sha256))) {
		if (*each->line)
			return true;
	}
	return false;
}

void keystore_add(const struct key *key, keystore_done_fn *done, void *data)
{
	struct key_line line;

	/* Pairing must not widen what a key's options allow. */
	if (is_listed_with_options(key) && !revoked_has_key(key)) {
		if (done)
			done(data, key, 0);
		return;
	}
	key_line_from_key(&line, key);
	keystore_add_line(&line, done, data);
}

void keystore_remove(const struct key *key, keystore_done_fn *done, void *data)
{
	/* A copy, as `key` may be the keyring's. */
	const struct change change = { .line.key = *key, .done = done, .data = data };

	keyring_remove_approved(change.line.key.sha256);
	keyring_announce_change();
	start(&change);
}

void keystore_forget(void *data)
{
	list_for_each(node, &changes) {
		struct change *change = container_of(node, struct change, node);

		if (change->data == data)
			change->done = NULL;
	}
}

bool keystore_is_busy(void)
{
	return !list_empty(&changes);
}

void keystore_stop(void)
{
	task_cancel(&writing);
	list_for_each(node, &changes)
		free_change(container_of(node, struct change, node));
}
