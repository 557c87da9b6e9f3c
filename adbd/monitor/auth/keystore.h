/* Changes to the approved keys. A child writes them to the state directory. */
#pragma once

#include "adbd/key/line.h"

/*
 * Runs once the change is on disk and in the keyring, or has failed with `error`, which
 * keysource_strerror() explains and the log has been told. `key` lasts for the call.
 */
typedef void keystore_done_fn(void *data, const struct key *key, int error);

/* done() is called once, maybe before these return, unless keystore_forget() comes first. */
void keystore_add(const struct key *key, keystore_done_fn *done, void *data);
/* It takes the place of lines of the same kind for the same key. */
void keystore_add_line(const struct key_line *line, keystore_done_fn *done, void *data);
/* Lines of every kind go. The key's hosts are dropped at once, even if saving fails. */
void keystore_remove(const struct key *key, keystore_done_fn *done, void *data);

/* The changes that were started with `data` go on, but their done() is not called. */
void keystore_forget(void *data);

/* Whether a change is under way. */
bool keystore_is_busy(void);

/* At exit. A change that is being written finishes by itself; later ones are dropped. */
void keystore_stop(void);
