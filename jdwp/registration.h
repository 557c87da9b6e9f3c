/* What a process says about itself. Its pid and uid are not here: those come from the kernel. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "adbd/base/buffer.h"

/* Starts zeroed. */
struct jdwp_registration {
	bool debuggable;
	bool profileable;
	bool waiting;
	uint64_t android_user;
	/* Architecture, name and packages as protobuf fields: valid UTF-8, and cut to a bound. */
	struct buffer texts;
};

/*
 * Reads a message in any of the forms that Android's runtime has used, in place of the last one.
 * Returns 0, -EBADMSG or -ENOMEM, and needs jdwp_registration_free() either way.
 */
int jdwp_registration_parse(struct jdwp_registration *registration, const uint8_t *message,
			    size_t length);

/* Appends the process as an item of track-app's list. Returns 0 or -ENOMEM. */
int jdwp_registration_encode(const struct jdwp_registration *registration, pid_t pid, uid_t uid,
			     struct buffer *list);

void jdwp_registration_free(struct jdwp_registration *registration);
