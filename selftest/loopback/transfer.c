/* What push and pull share. */
#include "selftest/loopback/transfer.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "adbd/base/text.h"
#include "selftest/loopback/command.h"

bool transfer_begin(struct transfer *transfer)
{
	transfer->link = loopback_connect();
	transfer->sync = transfer->link ? loopback_open(transfer->link, "sync:") : NULL;
	if (!transfer->sync)
		host_link_free(transfer->link);
	progress_start(&transfer->progress);
	return transfer->sync;
}

int transfer_end(struct transfer *transfer, int error, const char *verb)
{
	if (error)
		progress_fail(&transfer->progress, loopback.target,
			      host_strerror(transfer->link, error));
	host_stream_close(transfer->sync);
	host_link_free(transfer->link);
	return progress_finish(&transfer->progress, verb);
}

int transfer_stat(struct transfer *transfer, const char *path, struct host_sync_stat *stat)
{
	char as_directory[HOST_SYNC_MAX_PATH + 2];
	struct host_sync_stat target;
	int error;

	if (strlen(path) > HOST_SYNC_MAX_PATH) {
		*stat = (struct host_sync_stat){ .error = ENAMETOOLONG };
		return 0;
	}
	if (host_has_feature(transfer->link, "stat_v2"))
		return host_sync_stat(transfer->sync, "STA2", path, stat);
	error = host_sync_stat(transfer->sync, "STAT", path, stat);
	if (error || !S_ISLNK(stat->mode))
		return error;
	/* The first version follows no link, but a slash after one makes the kernel do so. */
	snprintf(as_directory, sizeof(as_directory), "%s/", path);
	error = host_sync_stat(transfer->sync, "STAT", as_directory, &target);
	if (!error)
		stat->mode = target.error ? S_IFREG | 0644 : target.mode;
	return error;
}

bool transfer_join(char *path, const char *directory, const char *name)
{
	size_t end = name ? strlen(name) : 0, start;
	bool has_slash = *directory && directory[strlen(directory) - 1] == '/';

	while (end && name[end - 1] == '/')
		end--;
	for (start = end; start && name[start - 1] != '/';)
		start--;
	/* These name no entry of their own, so what they hold goes straight into `directory`. */
	if (strncmp(end ? name + start : "", "..", end - start) == 0)
		return text_copy(path, PATH_MAX, directory);
	return snprintf(path, PATH_MAX, "%s%s%.*s", directory, has_slash ? "" : "/",
			(int)(end - start), name + start) < PATH_MAX;
}

bool transfer_descend(struct transfer *transfer, struct transfer_paths *entry,
		      const struct transfer_paths *directory, const char *name)
{
	if (transfer_join(entry->local, directory->local, name) &&
	    transfer_join(entry->remote, directory->remote, name) &&
	    strlen(entry->remote) <= HOST_SYNC_MAX_PATH)
		return true;
	progress_fail(&transfer->progress, entry->local, strerror(ENAMETOOLONG));
	return false;
}
