/* Commits pushes in groups, so that they share the cost of flushing. */
#include "services/sync/batch.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "services/sync/parents.h"
#include "services/sync/sweeper.h"

/* Half of what a stock client sends ahead, so that it keeps sending during a flush. */
#define MAX_TARGETS 64
#define FLUSH_FAILURE "cannot flush the file to disk"

_Static_assert(MAX_TARGETS < SWEEPER_MAX_NAMES, "each target may have a temporary name");

static struct target *targets[MAX_TARGETS];
static size_t count;
static bool changes_links;

void batch_add(struct target *target)
{
	targets[count++] = target;
	changes_links |= target->kind == TARGET_LINK || S_ISLNK(target->old.st_mode);
	if (count == MAX_TARGETS || !target->needs_flush || target->kind == TARGET_IN_PLACE)
		batch_commit();
}

bool batch_is_empty(void)
{
	return count == 0;
}

bool batch_changes_links(void)
{
	return changes_links;
}

static bool has_file_to_flush(const struct target *target)
{
	return target->needs_flush && !target->failure && target->fd >= 0;
}

/* With every file's blocks allocated and on their way, the first fsync commits for them all. */
static void start_writing(struct target *target)
{
	if (has_file_to_flush(target))
		sync_file_range(target->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}

static void flush_file(struct target *target)
{
	int error = has_file_to_flush(target) ? flush_fd(target->fd) : 0;

	if (error)
		target_fail(target, FLUSH_FAILURE, error);
}

/* Network file systems report a failed write at each close, and that must precede the rename. */
static void check_unflushed(struct target *target)
{
	int copy = target->kind == TARGET_TEMPORARY && !target->needs_flush ? dup(target->fd) : -1;

	if (copy >= 0 && close(copy) < 0)
		target_fail(target, WRITE_FAILURE, -errno);
}

static void publish(struct target *target)
{
	int error = target->failure ? 0 : target_publish(target);

	if (error)
		target_fail(target, "cannot put the file in place", error);
}

static bool same_parents(const struct target *a, const struct target *b)
{
	size_t length = parents_nearest(a->path);

	return a->existing == b->existing && length == parents_nearest(b->path) &&
	       memcmp(a->path, b->path, length) == 0;
}

static void flush_directories(void)
{
	const struct target *flushed = NULL;
	int error = 0;

	for (size_t i = 0; i < count; i++) {
		struct target *target = targets[i];

		if (!target->needs_flush || target->failure || target->kind == TARGET_IN_PLACE)
			continue;
		if (!flushed || !same_parents(flushed, target))
			error = parents_flush(target->path, target->existing);
		flushed = target;
		if (error)
			target_fail(target, FLUSH_FAILURE, error);
	}
}

/* What was not written aside may report a failed write only now. */
static void acknowledge(struct target *target)
{
	if (target->fd >= 0 && close(target->fd) < 0)
		target_fail(target, WRITE_FAILURE, -errno);
	target->fd = -1;
	target_reply(target);
	target_free(target);
}

static void for_each_target(void (*step)(struct target *target))
{
	for (size_t i = 0; i < count; i++)
		step(targets[i]);
}

void batch_commit(void)
{
	if (count > 1)
		for_each_target(start_writing);
	/* The content reaches the disk before any name can lead to it. */
	for_each_target(flush_file);
	for_each_target(check_unflushed);
	for_each_target(publish);
	flush_directories();
	/* Naming changed each inode, which a directory's flush covers only with a journal. */
	for_each_target(flush_file);
	for_each_target(acknowledge);
	count = 0;
	changes_links = false;
}
