/* adb-loopback pull: copies files and trees from the board. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "selftest/loopback/command.h"
#include "selftest/loopback/transfer.h"

/* A directory that is being pulled. Meeting it again, through a link, would never end. */
struct ancestor {
	const struct host_sync_stat *stat;
	const struct ancestor *parent;
};

/* A local file that takes its place only once it is whole. */
struct landing {
	int fd;
	/* Empty where the destination is a device or a pipe, and is written directly. */
	char draft[PATH_MAX + sizeof(".adb-XXXXXX")];
};

static mode_t creation_mask;
static const char *volatile current_draft;

static void remove_draft_and_die(int number)
{
	if (current_draft)
		unlink(current_draft);
	signal(number, SIG_DFL);
	raise(number);
}

static void leave_no_draft_on_signals(void)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		if (signal(numbers[i], remove_draft_and_die) == SIG_IGN)
			signal(numbers[i], SIG_IGN);
	}
}

/* /dev/stdout and its like may lead to a regular file, which no rename can reach. */
static bool is_written_in_place(const char *local)
{
	struct stat target, name;

	if (stat(local, &target) < 0 || lstat(local, &name) < 0)
		return false;
	return !S_ISREG(target.st_mode) || (S_ISLNK(name.st_mode) && text_after(local, "/dev/"));
}

static int open_landing(struct landing *landing, const char *local)
{
	const char *slash = strrchr(local, '/');

	if (is_written_in_place(local)) {
		*landing->draft = 0;
		landing->fd = open(local, O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY);
	} else {
		snprintf(landing->draft, sizeof(landing->draft), "%.*s.adb-XXXXXX",
			 slash ? (int)(slash + 1 - local) : 0, local);
		landing->fd = mkostemp(landing->draft, O_CLOEXEC);
		current_draft = landing->fd < 0 ? NULL : landing->draft;
	}
	return landing->fd < 0 ? -errno : 0;
}

/* Puts the file in its place if `stat` is not NULL, and otherwise discards it. */
static int close_landing(struct landing *landing, const char *local,
			 const struct host_sync_stat *stat)
{
	bool drafted = *landing->draft;
	int error;

	if (stat && drafted) {
		const struct timespec times[2] = { { .tv_nsec = UTIME_OMIT },
						   { .tv_sec = (time_t)stat->mtime } };

		/* Some file systems can keep neither, and the content matters more. */
		fchmod(landing->fd, stat->mode & ACCESSPERMS & ~creation_mask);
		futimens(landing->fd, times);
	}
	error = close(landing->fd) < 0 ? -errno : 0;
	if (drafted && stat && !error && rename(landing->draft, local) < 0)
		error = -errno;
	if (drafted && (!stat || error))
		unlink(landing->draft);
	current_draft = NULL;
	return error;
}

/* The protocol cannot stop a pull, so after a local error the rest goes with its stream. */
static int reopen_sync(struct transfer *transfer)
{
	host_stream_close(transfer->sync);
	return host_stream_open(&transfer->sync, transfer->link, "sync:");
}

static int receive_content(struct transfer *transfer, const char *remote, int fd, int *local_error)
{
	int result = host_sync_begin_pull(transfer->sync, "RECV", remote, 0);
	struct buffer data = { 0 };

	while (result >= 0 && !*local_error &&
	       (result = host_sync_read_data(transfer->sync, &data)) > 0) {
		*local_error = write_all(fd, data.data, data.length);
		progress_add(&transfer->progress, data.length);
		buffer_consume(&data, data.length);
	}
	buffer_free(&data);
	return result < 0 ? result : 0;
}

static int pull_file(struct transfer *transfer, const struct transfer_paths *paths,
		     const struct host_sync_stat *stat)
{
	struct progress *progress = &transfer->progress;
	struct landing landing;
	int local_error = open_landing(&landing, paths->local), error = 0;

	progress_begin_file(progress, paths->remote, stat->size);
	if (!local_error) {
		int closing_error;

		error = receive_content(transfer, paths->remote, landing.fd, &local_error);
		closing_error =
			close_landing(&landing, paths->local, error || local_error ? NULL : stat);
		local_error = local_error ? local_error : closing_error;
	}
	if (error && error != -EREMOTEIO)
		return error;
	if (!error && !local_error) {
		progress->files++;
		return 0;
	}
	progress_fail(progress, error ? paths->remote : paths->local,
		      error ? transfer->link->failure : strerror(-local_error));
	return reopen_sync(transfer);
}

/* Appends each entry to `entries`, as the stream is needed again for what they hold. */
static int list(struct transfer *transfer, const char *remote, struct buffer *entries)
{
	const char *id = host_has_feature(transfer->link, "ls_v2") ? "LIS2" : "LIST";
	int result = host_sync_request(transfer->sync, id, remote);
	struct host_sync_entry entry = { 0 };

	while (result >= 0 && (result = host_sync_read_entry(transfer->sync, id, &entry)) > 0)
		result = buffer_append(entries, &entry, sizeof(entry));
	return result;
}

/* LIST cannot fail: a directory that cannot be read shows only by lacking even "." and "..". */
static bool prepare_directory(struct transfer *transfer, const struct transfer_paths *paths,
			      const struct buffer *entries)
{
	if (!entries->length)
		progress_fail(&transfer->progress, paths->remote, "the device cannot list it");
	else if (mkdir(paths->local, ACCESSPERMS) < 0 && errno != EEXIST)
		progress_fail(&transfer->progress, paths->local, strerror(errno));
	else
		return true;
	return false;
}

static bool is_ancestor(const struct host_sync_stat *stat, const struct ancestor *ancestor)
{
	for (; ancestor && stat->ino; ancestor = ancestor->parent) {
		if (ancestor->stat->ino == stat->ino && ancestor->stat->dev == stat->dev)
			return true;
	}
	return false;
}

static int pull_entry(struct transfer *transfer, const struct transfer_paths *paths,
		      const struct host_sync_stat *stat, const struct ancestor *parent);

/* NOLINTNEXTLINE(misc-no-recursion): the length of a remote path bounds the depth. */
static int pull_directory(struct transfer *transfer, const struct transfer_paths *paths,
			  const struct ancestor *self)
{
	struct buffer entries = { 0 };
	struct transfer_paths inner;
	struct host_sync_entry entry;
	int error = list(transfer, paths->remote, &entries);
	bool ready = !error && prepare_directory(transfer, paths, &entries);

	for (size_t at = 0; ready && at < entries.length && !error; at += sizeof(entry)) {
		memcpy(&entry, entries.data + at, sizeof(entry));
		if (strcmp(entry.name, ".") == 0 || strcmp(entry.name, "..") == 0 ||
		    !transfer_descend(transfer, &inner, paths, entry.name))
			continue;
		if (S_ISLNK(entry.stat.mode))
			error = transfer_stat(transfer, inner.remote, &entry.stat);
		if (!error)
			error = pull_entry(transfer, &inner, &entry.stat, self);
	}
	buffer_free(&entries);
	return error;
}

/* `parent` is NULL for what the user named, which is read even if it is a device. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static int pull_entry(struct transfer *transfer, const struct transfer_paths *paths,
		      const struct host_sync_stat *stat, const struct ancestor *parent)
{
	struct progress *progress = &transfer->progress;

	if (parent && (stat->error == ENOENT || stat->error == ELOOP))
		progress_skip(progress, paths->remote, "a link that leads nowhere");
	else if (stat->error)
		progress_fail(progress, paths->remote, strerror((int)stat->error));
	else if (is_ancestor(stat, parent))
		progress_skip(progress, paths->remote, "a link to a directory above it");
	else if (S_ISDIR(stat->mode))
		return pull_directory(transfer, paths, &(struct ancestor){ stat, parent });
	else if (S_ISREG(stat->mode) || (!parent && (S_ISBLK(stat->mode) || S_ISCHR(stat->mode))))
		return pull_file(transfer, paths, stat);
	else if (parent)
		progress_skip(progress, paths->remote, "not a file or directory");
	else
		progress_fail(progress, paths->remote, "not a file, device or directory");
	return 0;
}

static int pull_source(struct transfer *transfer, const char *remote, const char *local, bool into)
{
	struct transfer_paths paths;
	struct host_sync_stat stat;
	int error = transfer_stat(transfer, remote, &stat);

	if (!text_copy(paths.remote, sizeof(paths.remote), remote) ||
	    !transfer_join(paths.local, local, into ? remote : NULL))
		stat.error = ENAMETOOLONG;
	return error ? error : pull_entry(transfer, &paths, &stat, NULL);
}

static int run_pull(int argc, char **argv)
{
	const char *local = argc > 2 ? argv[argc - 1] : ".";
	int count = argc > 2 ? argc - 2 : 1, error = 0;
	struct transfer transfer;
	struct stat status;
	bool into = stat(local, &status) == 0 && S_ISDIR(status.st_mode);

	creation_mask = umask(0);
	umask(creation_mask);
	leave_no_draft_on_signals();
	if (!transfer_begin(&transfer))
		return EXIT_FAILURE;
	if (count > 1 && !into) {
		progress_fail(&transfer.progress, local, strerror(ENOTDIR));
		count = 0;
	}
	for (int i = 1; i <= count && !error; i++)
		error = pull_source(&transfer, argv[i], local, into);
	return transfer_end(&transfer, error, "pulled");
}

const struct command pull_command = {
	.name = "pull",
	.arguments = "REMOTE... [LOCAL]",
	.summary = "copy files and directories from the board",
	.min_arguments = 1,
	.max_arguments = -1,
	.run = run_pull,
};
