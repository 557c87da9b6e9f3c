/* Holds the revocations, and adds to their file. */
#include "adbd/monitor/auth/revoked.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/monitor/state.h"
#include "adbd/monitor/trusted_file.h"

const char *revoked_file;

static struct buffer list;
static char problem[128] = "it has not been read yet";

static const struct revocation *next(const struct revocation *previous)
{
	const struct revocation *first = (const struct revocation *)list.data;
	size_t index = previous ? (size_t)(previous - first) + 1 : 0;

	return index < list.length / sizeof(*first) ? first + index : NULL;
}

void revoked_clear(void)
{
	buffer_free(&list);
}

void revoked_replace(struct buffer *fresh)
{
	revoked_clear();
	list = *fresh;
	*fresh = (struct buffer){ 0 };
	problem[0] = '\0';
}

void revoked_set_unreadable(const char *why)
{
	text_copy(problem, sizeof(problem), why);
}

const char *revoked_problem(void)
{
	return revoked_file && *problem ? problem : NULL;
}

bool revoked_has_key(const struct key *key)
{
	char ssh_sha256[KEY_SHA256_SIZE];

	/* A key that cannot be held against the list must not pass it. */
	if (next(NULL) && !ssh_fingerprint_host_key(key, ssh_sha256))
		return true;
	for (const struct revocation *each = NULL; (each = next(each));) {
		if (revocation_covers_key(each, key, ssh_sha256))
			return true;
	}
	return false;
}

bool revoked_has_grant(const struct grant *grant)
{
	for (const struct revocation *each = NULL; (each = next(each));) {
		if (revocation_covers_grant(each, grant))
			return true;
	}
	return false;
}

bool revoked_has_authority(const char *sha256)
{
	for (const struct revocation *each = NULL; (each = next(each));) {
		if (each->kind == REVOKES_KEY && key_fingerprint_matches(sha256, each->text))
			return true;
	}
	return false;
}

/* The file is the administrator's, so it keeps its comments, mode and links: we only append. */
static int append_line(const char *line, bool is_new)
{
	int fd = open(revoked_file, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644), error;
	char path[PATH_MAX];
	off_t size;

	if (fd < 0)
		return -errno;
	size = lseek(fd, 0, SEEK_END);
	error = write_all(fd, line, strlen(line));
	if (!error)
		error = flush_fd(fd);
	if (!error)
		error = flush_directory_above(revoked_file);
	/* A failure must revoke nothing, and half a line could revoke something else. */
	if (error && ftruncate(fd, size) < 0)
		error = -errno;
	/* A missing file keeps everyone out, while an empty one would keep nobody out. */
	if (error && is_new && realpath(revoked_file, path))
		unlink(path);
	close(fd);
	return error;
}

int revoked_append(const struct revocation *revocation, size_t size_limit)
{
	char text[REVOCATION_LINE_SIZE], line[REVOCATION_LINE_SIZE + 2];
	int fd = trusted_file_open(AT_FDCWD, revoked_file, 0);
	struct buffer old = { 0 };
	int error = fd < 0 ? fd : read_to_end(fd, &old, size_limit - sizeof(line));

	close_fd(&fd);
	/* It is in UTF-16, or binary, so a line of UTF-8 at its end would not be read. */
	if (!error && old.length && memchr(old.data, '\0', old.length))
		error = -EILSEQ;
	snprintf(line, sizeof(line), "%s%s\n",
		 old.length && old.data[old.length - 1] != '\n' ? "\n" : "",
		 revocation_format(revocation, text));
	buffer_free(&old);
	return error && error != -ENOENT ? error : append_line(line, error == -ENOENT);
}
