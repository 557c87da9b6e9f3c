/* The sync service: `adb push`, `pull`, `sync` and `ls`. It serves requests strictly in order. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/session/audit.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "services/sync/batch.h"
#include "services/sync/codec.h"
#include "services/sync/input.h"
#include "services/sync/options.h"
#include "services/sync/reply.h"
#include "services/sync/requests.h"
#include "services/sync/sweeper.h"

static char features[192] = "stat_v2,ls_v2,sendrecv_v2,sendrecv_v2_dry_run_send,"
			    "fixed_push_mkdir,fixed_push_symlink_timestamp";
struct sync_options sync_options = { .flush = true, .aside = true, .max_backlog = 64 * MIB };
static const char *push_umask = "000";

/* Marks a request that the host's role does not cover. Each kind is then answered as a failure. */
static void apply_role(struct sync_request *request, const struct service_request *destination)
{
	const char *report = destination->requester->last_report;
	bool writes = request->id == SYNC_SEND || request->id == SYNC_SND2;

	if (destination->file_access == FILES_ALL)
		return;
	if (writes)
		request->problem = "this host is not allowed to write files";
	else if (destination->file_access == FILES_LAST_REPORT &&
		 !(report && *report && strcmp(request->path, report) == 0))
		request->problem = "this host is allowed to pull only its own bug report";
	else
		return;
	request->error = -EACCES;
	/* adb asks about a file before it pulls, and then goes no further. */
	if (!writes && request->id != SYNC_RECV && request->id != SYNC_RCV2 &&
	    request->id != SYNC_QUIT)
		audit_file("stat", request->path, 0, request->problem);
}

static bool serve(const struct sync_request *request)
{
	if (request->id == SYNC_SEND || request->id == SYNC_SND2)
		return sync_serve_push(request);
	/* Every other request must see the earlier pushes, and be answered after them. */
	batch_commit();
	switch (request->id) {
	case SYNC_STAT:
	case SYNC_LST2:
	case SYNC_STA2:
		return sync_serve_stat(request);
	case SYNC_LIST:
	case SYNC_LIS2:
		return sync_serve_list(request);
	case SYNC_RECV:
	case SYNC_RCV2:
		return sync_serve_pull(request);
	default:
		return false;
	}
}

static int run_sync(const struct service_request *destination)
{
	struct sync_request request;
	int error;

	/* A limit on file size is then an error that the client gets to see. */
	signal(SIGXFSZ, SIG_IGN);
	set_nonblocking(STDOUT_FILENO, true);
	do {
		error = input_request(&request);
		if (CONFIG_ADBD_AUTH && !error)
			apply_role(&request, destination);
	} while (!error && serve(&request) && reply_check_backlog());
	batch_commit();
	if (error == -EPROTO)
		reply_fail("%s", request.problem);
	/* A client that is still writing gets to read only once its writes stop blocking. */
	close(STDIN_FILENO);
	reply_drain_to(0);
	close(STDOUT_FILENO);
	sweeper_stop();
	return EXIT_SUCCESS;
}

static const char *check_umask(const char *text)
{
	return text[strspn(text, "01234567")] || strtoul(text, NULL, 8) > 0777
		       ? "expected an octal number from 000 to 777"
		       : NULL;
}

static int start(void)
{
	sync_options.umask = (mode_t)strtoul(push_umask, NULL, 8);
	if (HAS_CODECS)
		codec_append_features(features, sizeof(features));
	return 0;
}

static const struct setting settings[] = {
	{ .name = "push-flush",
	  FLAG_IN(sync_options.flush),
	  HELP_ALL(SERVICES, "Flush a pushed file to disk before reporting success.",
		   .details = "Otherwise a power cut can lose or empty it.") },
	{ .name = "push-umask",
	  TEXT_IN(push_umask),
	  .check = check_umask,
	  .placeholder = "MASK",
	  HELP_ALL(SERVICES, "The permission bits to remove from pushed files, in octal.",
		   .details = "Windows pushes files as 0666, writable by all. Unless the mask is "
			      "0, such a file takes the mode of the one it replaces.",
		   .shipped = "022") },
	{ .name = "push-aside",
	  FLAG_IN(sync_options.aside),
	  HELP_ALL(SERVICES, "Keep the old file until the pushed one is whole.",
		   .details =
			   "This needs room for both. Otherwise a failed push leaves neither.") },
	{ .name = "max-sync-backlog",
	  NUMBER_IN(sync_options.max_backlog),
	  .min = 128 * KIB,
	  .max = 512 * MIB,
	  .placeholder = "BYTES",
	  HELP_ALL(LIMITS, "How much a host may leave unread of the replies in one file transfer.",
		   .details = "Past it, a host that reads nothing for 5 seconds loses the "
			      "transfer. The default lets `adb sync` compare 930,000 files.") },
	{ 0 },
};

static const struct service services[] = {
	{ .name = "sync", .open = service_fork, .child = run_sync, .bulk = true },
	{ .name = "upload",
	  .group = "sync",
	  .open = service_fork,
	  .child = run_sync,
	  .bulk = true },
	{ 0 },
};

const struct module sync_module = {
	.settings = settings,
	.services = services,
	.features = features,
	.start = start,
};
