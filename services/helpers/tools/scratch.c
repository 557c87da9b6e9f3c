/* A temporary directory, on roots that may have no /tmp. */
#include "services/helpers/tools/scratch.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "adbd/base/util.h"

#define OPEN_DIRECTORIES 8

static const int interruptions[] = { SIGHUP, SIGINT, SIGPIPE, SIGTERM };

static char directory[PATH_MAX - NAME_MAX - 1];
static char files[2][PATH_MAX];
static size_t file_count;
/* The process that removes the directory, so that its forks do not. 0 if it is to be kept. */
static volatile sig_atomic_t owner;

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
			struct FTW *place UNUSED)
{
	remove(path);
	return 0;
}

static void remove_tree(const char *path)
{
	nftw(path, remove_entry, OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static void remove_at_exit(void)
{
	if (owner == getpid())
		remove_tree(directory);
}

static void on_interruption(int number)
{
	if (owner == getpid()) {
		for (size_t i = 0; i < ARRAY_SIZE(files); i++)
			unlink(files[i]);
		rmdir(directory);
	}
	signal(number, SIG_DFL);
	raise(number);
}

static void remove_stale(const char *parent, const char *prefix, unsigned int minutes)
{
	time_t oldest = time(NULL) - (time_t)minutes * 60;
	char pattern[PATH_MAX];
	struct stat status;
	glob_t found;

	snprintf(pattern, sizeof(pattern), "%s/%s.*", parent, prefix);
	if (glob(pattern, 0, NULL, &found) != 0)
		return;
	for (size_t i = 0; i < found.gl_pathc; i++) {
		if (lstat(found.gl_pathv[i], &status) == 0 && S_ISDIR(status.st_mode) &&
		    status.st_uid == geteuid() && status.st_mtime < oldest)
			remove_tree(found.gl_pathv[i]);
	}
	globfree(&found);
}

int scratch_create(const char *prefix, unsigned int stale_minutes)
{
	/* On Android, /dev is the one file system in memory that is always there. */
	const char *const parents[] = { getenv("TMPDIR"), "/tmp", "/data/local/tmp", "/var/tmp",
					"/dev/shm",	  "/run", getenv("HOME"),    "/dev" };
	int error = -ENOENT;

	for (size_t i = 0; i < ARRAY_SIZE(parents) && !owner; i++) {
		if (!parents[i] || !*parents[i])
			continue;
		if (stale_minutes)
			remove_stale(parents[i], prefix, stale_minutes);
		snprintf(directory, sizeof(directory), "%s/%s.XXXXXX", parents[i], prefix);
		if (mkdtemp(directory))
			owner = getpid();
		else if (error == -ENOENT)
			error = -errno;
	}
	if (!owner)
		return error;
	atexit(remove_at_exit);
	for (size_t i = 0; i < ARRAY_SIZE(interruptions); i++) {
		if (signal(interruptions[i], on_interruption) == SIG_IGN)
			signal(interruptions[i], SIG_IGN);
	}
	return 0;
}

const char *scratch_directory(void)
{
	return directory;
}

int scratch_open(const char *name, const char **path)
{
	char *file = files[file_count++];
	int fd;

	assert(file_count <= ARRAY_SIZE(files));
	snprintf(file, sizeof(files[0]), "%s/%s", directory, name);
	*path = file;
	fd = open(file, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	return fd < 0 ? -errno : fd;
}

void scratch_keep(void)
{
	owner = 0;
}

void scratch_hold_signals(void)
{
	sigset_t held;

	sigemptyset(&held);
	for (size_t i = 0; i < ARRAY_SIZE(interruptions); i++)
		sigaddset(&held, interruptions[i]);
	sigprocmask(SIG_BLOCK, &held, NULL);
}
