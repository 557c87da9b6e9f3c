/* A function's endpoints as the kernel gives them: FunctionFS files and asynchronous I/O. */
#pragma once

#include "adbd/base/loop.h"
#include "gadget/bulk/endpoints.h"

struct functionfs {
	struct endpoints endpoints;
	/* ep0, and the eventfd that counts completions. */
	struct watch control, completions;
	int out, in;
	io_context_t context;
	/* The name of the controller in use, kept up to date by the owner. It may be empty. */
	const char *controller;
};

/*
 * Opens the function mounted at `directory`, and writes its descriptors. The caller sets the two
 * watches' ready() afterwards. Fails with -EALREADY if another adbd has it, and with -EBUSY if
 * some other process does, which may be one that is exiting.
 */
int functionfs_open(struct functionfs *function, int directory, const char *controller);

/*
 * Closing the last file unbinds the whole gadget. Requests in flight are cancelled and waited for,
 * unless `leave_requests` says that the controller has lost some.
 */
void functionfs_close(struct functionfs *function, bool leave_requests);

/* Whether FunctionFS is mounted at `path`. */
bool functionfs_is_mounted(const char *path);
