/* Chooses how a pushed file is written, and sees it through. */
#include "services/sync/target.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/session/audit.h"
#include "services/sync/options.h"
#include "services/sync/parents.h"
#include "services/sync/reply.h"
#include "services/sync/slow_io.h"
#include "services/sync/sweeper.h"

/* The set-id bits are left out: they would lend this user's rights, not those of the host's. */
#define PERMISSION_BITS 0777
/* What Windows sends for every writable file but its own kinds of program. */
#define WINDOWS_MODE 0666
#define NULL_DEVICE makedev(1, 3)
/* From <linux/magic.h>, which a musl toolchain may lack. */
#define TMPFS_TYPE 0x01021994U
#define RAMFS_TYPE 0x858458f6U

struct target *target_new(const struct sync_request *request)
{
	struct target *target = calloc(1, sizeof(*target));

	if (!target)
		return NULL;
	target->kind = S_ISLNK(request->mode) ? TARGET_LINK : TARGET_UNNAMED;
	target->fd = -1;
	target->mode = request->mode & PERMISSION_BITS;
	memcpy(target->path, request->path, sizeof(target->path));
	return target;
}

/* How this process can give a name to an unnamed file. */
static enum {
	NAMING_UNKNOWN,
	/* Needs CAP_DAC_READ_SEARCH before Linux 6.10. */
	NAMING_BY_DESCRIPTOR,
	NAMING_THROUGH_PROC,
	NAMING_IMPOSSIBLE,
} naming;

static int name_unnamed(int fd, const char *name)
{
	char proc_path[32];

	if (naming == NAMING_BY_DESCRIPTOR)
		return linkat(fd, "", AT_FDCWD, name, AT_EMPTY_PATH) < 0 ? -errno : 0;
	snprintf(proc_path, sizeof(proc_path), "/proc/self/fd/%d", fd);
	return linkat(AT_FDCWD, proc_path, AT_FDCWD, name, AT_SYMLINK_FOLLOW) < 0 ? -errno : 0;
}

/* This must be known before any data arrives. A way that works gets as far as EEXIST. */
static void find_naming(int fd)
{
	for (naming = NAMING_BY_DESCRIPTOR; naming != NAMING_IMPOSSIBLE; naming++) {
		if (name_unnamed(fd, "/") == -EEXIST)
			return;
	}
}

static bool create_unnamed(struct target *target)
{
	char directory[SYNC_MAX_PATH + 1];

	if (naming == NAMING_IMPOSSIBLE)
		return false;
	target->fd = open(parents_name(target->path, target->existing, directory),
			  O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
	if (target->fd >= 0 && naming == NAMING_UNKNOWN)
		find_naming(target->fd);
	if (naming == NAMING_IMPOSSIBLE)
		close_fd(&target->fd);
	return target->fd >= 0;
}

/* Makes the target exist under `name`, which must be free. */
static int create_as(struct target *target, const char *name)
{
	const struct timespec times[] = { { .tv_sec = target->mtime },
					  { .tv_sec = target->mtime } };

	if (target->kind == TARGET_UNNAMED)
		return name_unnamed(target->fd, name);
	if (target->kind == TARGET_TEMPORARY) {
		target->fd = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
		return target->fd < 0 ? -errno : 0;
	}
	if (symlink(target->link_text, name) < 0)
		return -errno;
	if (S_ISLNK(target->old.st_mode))
		(void)!lchown(name, target->old.st_uid, target->old.st_gid);
	utimensat(AT_FDCWD, name, times, AT_SYMLINK_NOFOLLOW);
	return 0;
}

static void release_temporary(struct target *target)
{
	sweeper_remove(target->unfinished);
	target->unfinished = NULL;
}

static int create_temporary(struct target *target)
{
	static uint64_t serial;
	static pid_t pid;
	char name[SWEEPER_NAME_SIZE];
	int error;

	if (!pid) {
		pid = getpid();
		serial = clock_ms() << 20;
	}
	do {
		snprintf(name, sizeof(name), "%.*s.adbd-%d-%" PRIx64, (int)target->existing,
			 target->path, (int)pid, serial++);
		target->unfinished = sweeper_add(name);
		error = target->unfinished ? create_as(target, name) : -ENOMEM;
		if (error)
			release_temporary(target);
	} while (error == -EEXIST);
	return error;
}

/*
 * Opens an UNNAMED or TEMPORARY file in the nearest directory that exists. Missing directories
 * wait for publish_replacement(), so that a push that fails leaves none of them behind.
 */
static int create_replacement(struct target *target)
{
	target->kind = create_unnamed(target) ? TARGET_UNNAMED : TARGET_TEMPORARY;
	return target->kind == TARGET_UNNAMED ? 0 : create_temporary(target);
}

static int put_in_place(struct target *target)
{
	int error;

	if (!target->unfinished) {
		/* Only a rename can replace, but a new name needs no detour. */
		error = target->old.st_mode ? -EEXIST : create_as(target, target->path);
		if (error != -EEXIST)
			return error;
		error = create_temporary(target);
		if (error)
			return error;
	}
	if (rename(target->unfinished, target->path) < 0)
		return -errno;
	release_temporary(target);
	return 0;
}

/* Puts such a file, or a LINK, at its path. */
static int publish_replacement(struct target *target)
{
	int error = put_in_place(target);

	if (error != -ENOENT)
		return error;
	error = parents_create(target->path, target->existing, &target->first_made);
	return error ? error : put_in_place(target);
}

static bool lives_in_memory(const struct statfs *file_system)
{
	uint32_t type = (uint32_t)file_system->f_type;

	return type == TMPFS_TYPE || type == RAMFS_TYPE;
}

static int look_at_path(struct target *target)
{
	struct statfs file_system;
	int error = parents_find(target->path, &target->existing, &file_system);

	if (error)
		return error;
	target->in_memory = lives_in_memory(&file_system);
	target->needs_flush = sync_options.flush && !target->in_memory;
	if (lstat(target->path, &target->old) < 0) {
		target->old.st_mode = 0;
		if (errno != ENOENT || !target->path[0])
			return -errno;
	}
	return S_ISDIR(target->old.st_mode) || !target->path[parents_nearest(target->path)]
		       ? -EISDIR
		       : 0;
}

/*
 * A link counts if it leads to one, like those in /dev/disk. A link to /dev/null does not: it is
 * how a file is masked, and writing through it would lose the push.
 */
static bool is_special_file(const struct target *target)
{
	struct stat status = target->old;

	if (S_ISLNK(status.st_mode) && (stat(target->path, &status) < 0 ||
					(S_ISCHR(status.st_mode) && status.st_rdev == NULL_DEVICE)))
		return false;
	return status.st_mode && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

/* How a directory says that it takes no new file; /proc says ENOENT. A full disk is not that. */
static bool refuses_new_files(int error)
{
	return error == -EACCES || error == -EPERM || error == -EROFS || error == -EBUSY ||
	       error == -ENOENT || error == -EINVAL || error == -ENOSYS || error == -EOPNOTSUPP;
}

/* The old file goes first: that frees its space, and leaves a program that runs from it alone. */
static int open_direct(struct target *target)
{
	int error = parents_create(target->path, target->existing, &target->first_made);

	if (error)
		return error;
	if (target->old.st_mode && unlink(target->path) < 0)
		return -errno;
	target->kind = TARGET_DIRECT;
	target->fd = open(target->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (target->fd < 0)
		return -errno;
	target->unfinished = sweeper_add(target->path);
	return 0;
}

static int open_in_place(struct target *target)
{
	int fd = slow_open(target->path, O_WRONLY);

	if (fd < 0)
		return fd;
	target->kind = TARGET_IN_PLACE;
	target->fd = fd;
	/* The directory says nothing about what is behind a device node or a mount. */
	target->needs_flush = sync_options.flush;
	target->in_memory &= S_ISREG(target->old.st_mode);
	return 0;
}

int target_open(struct target *target, bool alone)
{
	int error = look_at_path(target);

	if (error || target->kind == TARGET_LINK)
		return error;
	if (!is_special_file(target)) {
		error = sync_options.aside ? create_replacement(target) : open_direct(target);
		if (!S_ISREG(target->old.st_mode) || !refuses_new_files(error))
			return error;
	}
	return alone ? open_in_place(target) : -EAGAIN;
}

void target_begin_writing(struct target *target)
{
	if (target->kind != TARGET_IN_PLACE || target->begun)
		return;
	target->begun = true;
	/* What has no length to cut says EINVAL. */
	if (ftruncate(target->fd, 0) < 0 && errno != EINVAL)
		target_fail(target, "cannot empty the file", -errno);
}

/* Devices, and the kernel's files in /proc, /sys and the like, keep their own mode and time. */
static bool is_stored_file(int fd)
{
	struct statfs file_system;
	struct stat status;

	return fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
	       fstatfs(fd, &file_system) == 0 &&
	       (file_system.f_blocks || lives_in_memory(&file_system));
}

static mode_t final_mode(const struct target *target)
{
	if (sync_options.umask && target->mode == WINDOWS_MODE && S_ISREG(target->old.st_mode))
		return target->old.st_mode & PERMISSION_BITS;
	return target->mode & ~sync_options.umask;
}

/* Each step is allowed to fail: FAT has no modes, and another user's file is not ours to change. */
static void set_attributes(const struct target *target)
{
	const struct timespec times[] = { { .tv_sec = target->mtime },
					  { .tv_sec = target->mtime } };

	if (target->kind == TARGET_IN_PLACE && !is_stored_file(target->fd))
		return;
	if (target->kind != TARGET_IN_PLACE && S_ISREG(target->old.st_mode) &&
	    fchown(target->fd, target->old.st_uid, target->old.st_gid) < 0)
		(void)!fchown(target->fd, (uid_t)-1, target->old.st_gid);
	fchmod(target->fd, final_mode(target));
	futimens(target->fd, times);
}

void target_finish(struct target *target, time_t mtime)
{
	struct stat status;

	target->mtime = mtime;
	if (target->kind != TARGET_LINK)
		set_attributes(target);
	if (target->kind == TARGET_DIRECT) {
		release_temporary(target);
		target->finished_inode = fstat(target->fd, &status) == 0 ? status.st_ino : 0;
	}
}

static int copy_file(int from, int to)
{
	static uint8_t block[64 * KIB];
	off_t size = lseek(from, 0, SEEK_END);
	ssize_t count;
	int error = 0;

	if (size < 0 || lseek(from, 0, SEEK_SET) < 0)
		return -errno;
	/* A full disk then shows before the old content is touched. */
	if (fallocate(to, FALLOC_FL_KEEP_SIZE, 0, size) < 0 && (errno == ENOSPC || errno == EDQUOT))
		return -errno;
	while (!error && (count = read_all(from, block, sizeof(block))))
		error = count < 0 ? (int)count : write_all(to, block, (size_t)count);
	return !error && ftruncate(to, size) < 0 ? -errno : error;
}

/* Only the rename tells for sure that a file is a mount point, or guarded by a sticky bit. */
static int copy_in_place(struct target *target)
{
	int aside = target->fd;
	int error = open_in_place(target);

	if (error)
		return error;
	error = copy_file(aside, target->fd);
	close(aside);
	if (!error)
		set_attributes(target);
	return error;
}

int target_publish(struct target *target)
{
	int error;

	if (target->kind == TARGET_DIRECT || target->kind == TARGET_IN_PLACE)
		return 0;
	if (target->kind == TARGET_LINK) {
		/* Links earlier in the batch may have changed where the path leads. */
		error = look_at_path(target);
		return error ? error : publish_replacement(target);
	}
	error = publish_replacement(target);
	if (S_ISREG(target->old.st_mode) && (error == -EBUSY || error == -EPERM))
		return copy_in_place(target);
	return error;
}

void target_fail(struct target *target, const char *failure, int error)
{
	if (target->failure)
		return;
	target->failure = failure;
	target->error = error;
}

void target_reply(const struct target *target)
{
	if (!target->failure)
		reply_header(SYNC_OKAY, 0);
	else if (target->error)
		reply_fail("%s: %s", target->failure, strerror(-target->error));
	else
		reply_fail("%s", target->failure);
}

/* A later push of the same batch may have taken the name. */
static bool has_its_name(const struct target *target)
{
	struct stat status;

	return target->finished_inode && lstat(target->path, &status) == 0 &&
	       status.st_ino == target->finished_inode;
}

void target_free(struct target *target)
{
	if (!target)
		return;
	audit_file("push", target->path, target->size,
		   target->failure ? target->failure : target->outcome);
	close_fd(&target->fd);
	if (target->unfinished)
		unlink(target->unfinished);
	else if (target->failure && has_its_name(target))
		unlink(target->path);
	if (target->failure)
		parents_remove(target->path, target->first_made);
	sweeper_remove(target->unfinished);
	free(target->link_text);
	free(target);
}
