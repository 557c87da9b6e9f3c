/* Answers the requests that describe files and list directories. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "adbd/base/bytes.h"
#include "adbd/base/log.h"
#include "services/sync/reply.h"
#include "services/sync/requests.h"

#define NAME_LENGTH_SIZE 4
/* Clients reject a whole listing for one longer name, which some file systems allow. */
#define MAX_NAME 255

/* Clients cannot take a FAIL here, so every problem becomes a record. */
bool sync_serve_stat(const struct sync_request *request)
{
	int flags = request->id == SYNC_STA2 ? 0 : AT_SYMLINK_NOFOLLOW;
	uint8_t record[SYNC_STAT_V2_SIZE];
	int error = request->error;
	struct stat status;

	if (!error && fstatat(AT_FDCWD, request->path, &status, flags) < 0)
		error = -errno;
	if (request->id == SYNC_STAT)
		reply_add(record, sync_put_stat_v1(record, request->id, &status, error));
	else
		reply_add(record, sync_put_stat_v2(record, request->id, &status, error));
	return true;
}

static void add_entry(DIR *directory, const char *name, bool v2)
{
	uint8_t record[SYNC_STAT_V2_SIZE + NAME_LENGTH_SIZE];
	size_t size, name_length = strlen(name);
	struct stat status;
	int error = fstatat(dirfd(directory), name, &status, AT_SYMLINK_NOFOLLOW) < 0 ? -errno : 0;

	if (name_length > MAX_NAME || error == -ENOENT || (error && !v2))
		return;
	size = v2 ? sync_put_stat_v2(record, SYNC_DNT2, &status, error)
		  : sync_put_stat_v1(record, SYNC_DENT, &status, error);
	put_le32(record + size, (uint32_t)name_length);
	reply_add(record, size + NAME_LENGTH_SIZE);
	reply_add(name, name_length);
}

static int add_entries(const char *path, bool v2)
{
	DIR *directory = opendir(path);
	const struct dirent *entry;
	int error = 0;

	if (!directory)
		return -errno;
	while (reply_drain_to(SYNC_MAX_DATA)) {
		errno = 0;
		entry = readdir(directory);
		if (!entry) {
			error = -errno;
			break;
		}
		add_entry(directory, entry->d_name, v2);
	}
	closedir(directory);
	return error;
}

/* It is not there, or not for this user. The last two are /proc's words for a process gone. */
static bool lists_as_empty(int error)
{
	return error == -ENOENT || error == -ENOTDIR || error == -ELOOP || error == -ENAMETOOLONG ||
	       error == -EACCES || error == -EPERM || error == -ESRCH || error == -EINVAL;
}

bool sync_serve_list(const struct sync_request *request)
{
	uint8_t done[SYNC_STAT_V2_SIZE + NAME_LENGTH_SIZE] = { 0 };
	bool v2 = request->id == SYNC_LIS2;
	int error = request->error ? request->error : add_entries(request->path, v2);

	/* DONE would let a pull succeed with files missing. Stock adb notices only the close. */
	if (error && !lists_as_empty(error)) {
		log_warning("sync: closing: cannot list a directory: %s", strerror(-error));
		reply_fail("cannot list the directory: %s", strerror(-error));
		return false;
	}
	/* A FAIL would keep stock adb from pulling any of a tree with, say, a lost+found in it. */
	if (error == -EACCES || error == -EPERM)
		log_warning("sync: a directory that the user may not read was listed as empty");
	/* Clients read this as one more entry, so it has an entry's size. */
	put_le32(done, SYNC_DONE);
	reply_add(done, (v2 ? SYNC_STAT_V2_SIZE : SYNC_STAT_V1_SIZE) + NAME_LENGTH_SIZE);
	return true;
}
