/* Where trusted keys come from: the `keys` files and the state directory; and `revoked-keys`. */
#pragma once

#include <stdbool.h>

#include "adbd/base/list.h"
#include "adbd/key/line.h"
#include "adbd/settings/setting.h"
#include "paths.h"

#define DEFAULT_KEY_FILE ADBD_SYSCONFDIR "/adbd/adb_keys"

struct keysource_settings {
	/* With none, the default files. */
	struct setting_list files;
	unsigned int max_file_size;
};

extern struct keysource_settings keysource_settings;

/* What to name when telling people where to put a key. */
const char *keysource_first_file(void);

/* Reads every source into the keyring, waiting a few seconds at most. Returns 0 or -errno. */
int keysource_start(void);
void keysource_stop(void);

/* For --check, in place of keysource_start(): prints findings, and counts the problems. */
int keysource_check(void);

/* Starts zeroed, but for done(). Taking `node` off its list withdraws it. */
struct keysource_request {
	struct list node;
	/* Called once the keyring has what the files held at the request, except stuck ones. */
	void (*done)(struct keysource_request *request);
};

enum keysource_scope {
	KEYSOURCE_ALL,
	/* The same, without logging faults: for readings that a stranger can cause. */
	KEYSOURCE_ALL_QUIETLY,
	KEYSOURCE_APPROVED,
};

/* Reads the sources again, in children. done() is called from the loop, later. */
void keysource_reload(enum keysource_scope scope, struct keysource_request *request);

/* Whether a source had a fault when last read, so that keys may be missing from the keyring. */
bool keysource_is_faulty(void);

/* Whether the way to a source leads through a directory that another user keeps to themselves. */
bool keysource_is_behind_closed_directory(void);

/* Returns NULL, or why this daemon cannot apply a line that reads well. */
const char *keysource_check_line(const struct key_line *line);

/* Like state_strerror(), for an error in reading or writing a key file. */
const char *keysource_strerror(int error);
