/* Where trusted keys come from: the `keys` files, and the state directory. */
#pragma once

#include <stdbool.h>

#include "adbd/core/setting.h"
#include "paths.h"

#define DEFAULT_KEY_FILE ADBD_SYSCONFDIR "/adbd/adb_keys"

/* In the state directory. */
#define APPROVED_KEYS_FILE "adb_keys"

struct keysource_settings {
	/* With none, the default files. */
	struct setting_list files;
	unsigned int max_file_size;
};

extern struct keysource_settings keysource_settings;

/* What to name when telling people where to put a key. */
const char *keysource_first_file(void);

/* Hears what people should know about a source. */
typedef void keysource_remark_fn(bool fault, const char *text);

/* Reads every source into the keyring, and counts the faults. `remark` may be NULL. */
unsigned int keysource_load(keysource_remark_fn *remark);

/* These two log the faults. */
void keysource_reload(void);
void keysource_reload_approved(void);

/* Whether a source had a fault when last read, so that keys may be missing from the keyring. */
bool keysource_is_faulty(void);

/* Whether the way to a source leads through a directory that another user keeps to themselves. */
bool keysource_is_behind_closed_directory(void);

/* Like state_strerror(), for an error in reading or writing a key file. */
const char *keysource_strerror(int error);
