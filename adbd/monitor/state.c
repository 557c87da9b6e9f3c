/* The state directory: its format version, and writes that survive a power cut. */
#include "adbd/monitor/state.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/base/textfile.h"
#include "adbd/monitor/trusted_file.h"
#include "adbd/settings/module.h"
#include "paths.h"

#define VERSION_FILE "version"
#define VERSION "1"
#define VERSION_FILE_LIMIT KIB
/* One name serves all writers, who take turns; so a crash leaves at most one stray file. */
#define TEMPORARY_FILE ".new"

static const char *directory_path = ADBD_LOCALSTATEDIR "/lib/adbd";

const char *state_directory(void)
{
	return directory_path;
}

const char *state_strerror(int error)
{
	if (error == STATE_UNKNOWN_FORMAT)
		return "its format is not version " VERSION ", the one that this adbd knows";
	return trusted_file_strerror(error);
}

/* -ENOENT if nothing has been written yet. */
static int check_version(int directory)
{
	int fd = trusted_file_open(directory, VERSION_FILE, 0);
	struct textfile file;
	const char *line;
	int error;

	if (fd < 0)
		return fd;
	error = textfile_read(&file, fd, VERSION_FILE_LIMIT);
	close(fd);
	line = textfile_next_line(&file);
	if (error == -EFBIG || (!error && (!line || strcmp(line, VERSION) != 0)))
		error = STATE_UNKNOWN_FORMAT;
	textfile_free(&file);
	return error;
}

int state_open_directory(void)
{
	int directory = trusted_file_open(AT_FDCWD, directory_path, O_DIRECTORY);
	int error = directory < 0 ? directory : check_version(directory);

	if (directory >= 0 && (!error || error == -ENOENT))
		return directory;
	close_fd(&directory);
	return error;
}

int state_read(const char *name, struct buffer *content, size_t limit)
{
	int directory = state_open_directory();
	int fd = directory < 0 ? directory : trusted_file_open(directory, name, 0);
	int error = fd < 0 ? fd : read_to_end(fd, content, limit);

	close_fd(&fd);
	close_fd(&directory);
	return error;
}

int flush_directory_above(const char *path)
{
	char copy[PATH_MAX];
	int error, parent;

	text_copy(copy, sizeof(copy), path);
	parent = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	error = parent < 0 ? -errno : flush_fd(parent);
	close_fd(&parent);
	return error;
}

static int make_directory(const char *path, mode_t mode)
{
	if (access(path, F_OK) == 0)
		return 0;
	if (mkdir(path, mode) < 0 && errno != EEXIST)
		return -errno;
	return flush_directory_above(path);
}

static int make_directories(void)
{
	char path[PATH_MAX];

	if (!text_copy(path, sizeof(path), directory_path))
		return -ENAMETOOLONG;
	for (char *slash = path; (slash = strchr(slash + 1, '/')) && slash[1];) {
		int error;

		*slash = '\0';
		error = make_directory(path, 0755);
		*slash = '/';
		if (error)
			return error;
	}
	return make_directory(path, 0700);
}

static int replace_file(int directory, const char *name, const void *data, size_t length)
{
	int error, fd;

	unlinkat(directory, TEMPORARY_FILE, 0);
	fd = openat(directory, TEMPORARY_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (fd < 0)
		return -errno;
	error = write_all(fd, data, length);
	if (!error && (fsync(fd) < 0 || renameat(directory, TEMPORARY_FILE, directory, name) < 0))
		error = -errno;
	close(fd);
	if (error)
		unlinkat(directory, TEMPORARY_FILE, 0);
	return error ? error : flush_fd(directory);
}

/* Some kernels are built without locks. One daemon's writers take turns even so. */
static int lock_directory(int directory)
{
	return flock(directory, LOCK_EX) == 0 || errno == ENOSYS || errno == ENOLCK ? 0 : -errno;
}

/* Returns the directory, locked until it is closed. */
static int open_for_writing(void)
{
	int error = make_directories();
	int directory = error ? error : trusted_file_open(AT_FDCWD, directory_path, O_DIRECTORY);

	if (directory < 0)
		return directory;
	error = lock_directory(directory);
	if (!error)
		error = check_version(directory);
	if (error == -ENOENT)
		error = replace_file(directory, VERSION_FILE, VERSION "\n", strlen(VERSION "\n"));
	if (error)
		close(directory);
	return error ? error : directory;
}

int state_update(const char *name, state_compose_fn *compose, const void *data)
{
	struct buffer content = { 0 };
	int directory = open_for_writing();
	int error = directory < 0 ? directory : compose(&content, data);

	if (!error)
		error = replace_file(directory, name, content.data, content.length);
	close_fd(&directory);
	buffer_free(&content);
	return error;
}

int state_start_writer(struct child *child, const char *name, child_main_fn *save, const void *data)
{
	return child_start(child, &(struct child_spec){ .name = name,
							.identity = CHILD_AS_DAEMON,
							.input = -1,
							.output = -1,
							.main = save,
							.exits_with_errno = true,
							.data = data });
}

static const struct setting settings[] = {
	{ .name = "state-dir",
	  TEXT_IN(directory_path),
	  .placeholder = "DIR",
	  HELP_ALL(KEYS, "Where approved keys and persistent properties are kept.",
		   .details = "It is created when first needed.") },
	{ 0 },
};

const struct module state_module = { .settings = settings };
