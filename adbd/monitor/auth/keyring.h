/* The keys that are trusted now, with the authorities and the stored grants. */
#pragma once

#include "adbd/base/list.h"
#include "adbd/key/line.h"

struct trusted_key {
	struct list node;
	enum key_kind kind;
	struct key key;
	/* The `keys` file or directory that lists it, or NULL for an approved key. */
	const char *file;
	/* Its file's name within that directory, or "". */
	const char *name;
	/* For key_line_parse(); "" for a host's key with no options. */
	char line[];
};

/* Returns a key to free(), or NULL. */
struct trusted_key *keyring_new_key(const struct key_line *line, const char *file,
				    const char *name);

/*
 * The first key for NULL, else the next; NULL at the end. A key that several files list comes once
 * for each. Keys last only until the caller returns to the loop.
 */
const struct trusted_key *keyring_next(const struct trusted_key *previous);

/* The same, among the keys of one kind that have this fingerprint. */
const struct trusted_key *keyring_find(const struct trusted_key *previous, enum key_kind kind,
				       const char *sha256);

/* Whether it has an authority, or a key that expires. */
bool keyring_depends_on_date(void);

/* Replaces the keys of `file` with the allocated trusted_keys in `fresh`, leaving that empty. */
void keyring_replace(const char *file, struct list *fresh);

/* Appends to `list` a copy of each key from one file of a directory. Returns 0 or -ENOMEM. */
int keyring_copy_keys(const char *directory, const char *name, struct list *list);

/* Puts the keys of `file` after all others. */
void keyring_move_to_end(const char *file);

/* Forgets an approved key. */
void keyring_remove_approved(const char *sha256);

/* While it is listed, keyring_replace() leaves that key out of the approved ones. */
struct keyring_bar {
	struct list node;
	const char *sha256;
};

/* list_remove() lifts it. */
void keyring_add_bar(struct keyring_bar *bar);

/* Calls the observer, which judges every host again. The functions above do not. */
void keyring_announce_change(void);
void keyring_set_observer(void (*changed)(void));

void keyring_clear(void);

/* Frees a list of trusted_keys. */
void keyring_free_list(struct list *list);
