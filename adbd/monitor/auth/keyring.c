/* The trusted keys in memory. */
#include "adbd/monitor/auth/keyring.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static struct list keys = LIST_INIT(keys);
static struct list bars = LIST_INIT(bars);
static void (*observer)(void);

const struct trusted_key *keyring_next(const struct trusted_key *previous)
{
	const struct list *node = previous ? previous->node.next : keys.next;

	return node == &keys ? NULL : container_of(node, struct trusted_key, node);
}

const struct trusted_key *keyring_find(const struct trusted_key *previous, enum key_kind kind,
				       const char *sha256)
{
	const struct trusted_key *each = previous;

	while ((each = keyring_next(each))) {
		if (each->kind == kind && strcmp(each->key.sha256, sha256) == 0)
			break;
	}
	return each;
}

static struct trusted_key *new_key(enum key_kind kind, const struct key *key, const char *text,
				   const char *file, const char *name)
{
	struct trusted_key *trusted = malloc(sizeof(*trusted) + strlen(text) + strlen(name) + 2);
	char *name_copy;

	if (!trusted)
		return NULL;
	*trusted = (struct trusted_key){ .kind = kind, .key = *key, .file = file };
	trusted->name = name_copy = stpcpy(trusted->line, text) + 1;
	memcpy(name_copy, name, strlen(name) + 1);
	return trusted;
}

struct trusted_key *keyring_new_key(const struct key_line *line, const char *file, const char *name)
{
	bool is_plain = line->kind == KEY_OF_HOST && !line->options.length;

	return new_key(line->kind, &line->key, is_plain ? "" : line->text, file, name);
}

int keyring_copy_keys(const char *directory, const char *name, struct list *list)
{
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		struct trusted_key *copy;

		if (each->file != directory || strcmp(each->name, name) != 0)
			continue;
		copy = new_key(each->kind, &each->key, each->line, directory, name);
		if (!copy)
			return -ENOMEM;
		list_append(list, &copy->node);
	}
	return 0;
}

bool keyring_depends_on_date(void)
{
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		if (each->kind == KEY_OF_AUTHORITY || strcasestr(each->line, "expiry-time="))
			return true;
	}
	return false;
}

/* A NULL `sha256` stands for every key of that file. */
static void remove_keys(const char *file, const char *sha256)
{
	list_for_each(node, &keys) {
		struct trusted_key *each = container_of(node, struct trusted_key, node);

		if (each->file == file && (!sha256 || strcmp(each->key.sha256, sha256) == 0)) {
			list_remove(node);
			free(each);
		}
	}
}

static bool is_barred(const struct key *key)
{
	list_for_each(node, &bars) {
		if (strcmp(container_of(node, struct keyring_bar, node)->sha256, key->sha256) == 0)
			return true;
	}
	return false;
}

void keyring_replace(const char *file, struct list *fresh)
{
	struct list *node;

	remove_keys(file, NULL);
	while ((node = list_pop(fresh))) {
		struct trusted_key *each = container_of(node, struct trusted_key, node);

		if (!file && is_barred(&each->key))
			free(each);
		else
			list_append(&keys, node);
	}
}

void keyring_move_to_end(const char *file)
{
	struct list moved = LIST_INIT(moved), *taken;

	list_for_each(node, &keys) {
		if (container_of(node, struct trusted_key, node)->file == file) {
			list_remove(node);
			list_append(&moved, node);
		}
	}
	while ((taken = list_pop(&moved)))
		list_append(&keys, taken);
}

void keyring_remove_approved(const char *sha256)
{
	remove_keys(NULL, sha256);
}

void keyring_add_bar(struct keyring_bar *bar)
{
	list_append(&bars, &bar->node);
}

void keyring_announce_change(void)
{
	if (observer)
		observer();
}

void keyring_set_observer(void (*changed)(void))
{
	observer = changed;
}

void keyring_free_list(struct list *list)
{
	struct list *node;

	while ((node = list_pop(list)))
		free(container_of(node, struct trusted_key, node));
}

void keyring_clear(void)
{
	keyring_free_list(&keys);
}
