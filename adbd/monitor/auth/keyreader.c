/* Reads a key file, here or in a child that sends it over a socket. */
#include "adbd/monitor/auth/keyreader.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/monitor/state.h"
#include "adbd/monitor/trusted_file.h"
#include "adbd/process/child.h"

#define READ_SIZE (16 * KIB)

static int open_approved(struct keyreader_result *result)
{
	int directory = state_open_directory();
	int fd = directory < 0 ? directory : trusted_file_open(directory, APPROVED_KEYS_FILE, 0);

	result->directory_at_fault = directory < 0;
	close_fd(&directory);
	return fd;
}

/* Leaves out what editors and package managers leave behind. */
static int is_wanted(const struct dirent *entry)
{
	static const char *const unwanted[] = { ".*", "*~", "*.dpkg-*", "*.rpm*", "*.tmp" };

	for (size_t i = 0; i < ARRAY_SIZE(unwanted); i++) {
		if (fnmatch(unwanted[i], entry->d_name, 0) == 0)
			return false;
	}
	return true;
}

static int by_name(const struct dirent **one, const struct dirent **other)
{
	return strcmp((*one)->d_name, (*other)->d_name);
}

static int read_part(struct keyreader *reader, int directory, const char *name)
{
	int fd = trusted_file_open_keys(directory, name, 0);
	struct keyreader_part part = { 0 };
	struct buffer bytes = { 0 };
	int error;

	if (fd == TRUSTED_FILE_NOT_REGULAR)
		return 0;
	text_copy(part.name, sizeof(part.name), name);
	part.error = fd < 0 ? fd : read_to_end(fd, &bytes, reader->size_limit);
	part.length = part.error ? 0 : bytes.length;
	close_fd(&fd);
	error = buffer_append(&reader->content, &part, sizeof(part));
	if (!error && part.length)
		error = buffer_append(&reader->content, bytes.data, part.length);
	buffer_free(&bytes);
	return error;
}

static int read_directory(struct keyreader *reader)
{
	int directory = trusted_file_open_keys(AT_FDCWD, reader->file, O_DIRECTORY);
	struct dirent **entries = NULL;
	int count = directory < 0 ? 0 : scandir(reader->file, &entries, is_wanted, by_name);
	int error = directory < 0 ? directory : count < 0 ? -errno : 0;

	for (int i = 0; i < count; i++) {
		if (!error)
			error = read_part(reader, directory, entries[i]->d_name);
		free(entries[i]);
	}
	free(entries);
	close_fd(&directory);
	return error;
}

static bool is_directory(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

void keyreader_read_here(struct keyreader *reader)
{
	struct keyreader_result *result = &reader->result;
	const char *path = reader->file ? reader->file : state_directory();
	int fd;

	buffer_free(&reader->content);
	*result = (struct keyreader_result){ 0 };
	if (reader->kind == KEYREADER_CONFIGURED)
		fd = trusted_file_open_keys(AT_FDCWD, path, 0);
	else if (reader->kind == KEYREADER_APPROVED)
		fd = open_approved(result);
	else
		fd = trusted_file_open(AT_FDCWD, path, 0);
	result->error = fd < 0 ? fd : read_to_end(fd, &reader->content, reader->size_limit);
	close_fd(&fd);
	result->is_directory = reader->kind == KEYREADER_CONFIGURED &&
			       result->error == TRUSTED_FILE_NOT_REGULAR && is_directory(path);
	if (result->is_directory)
		result->error = read_directory(reader);
	result->behind_closed_directory = trusted_file_is_behind_closed_directory(path);
	trusted_file_find_exposed_directory(path, result->exposed_directory,
					    sizeof(result->exposed_directory));
}

/* The start of a child's answer. The content follows, if there is no error. */
struct header {
	struct keyreader_result result;
	size_t length;
};

static int answer(const struct keyreader_result *result, const struct buffer *content)
{
	const struct header header = { *result, result->error ? 0 : content->length };

	return write_all(STDOUT_FILENO, &header, sizeof(header)) < 0 ||
	       write_all(STDOUT_FILENO, content->data, header.length) < 0;
}

static int run_reader(const void *data)
{
	struct keyreader reader = *(const struct keyreader *)data;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	keyreader_read_here(&reader);
	return answer(&reader.result, &reader.content);
}

static void answer_with_error(const void *data UNUSED, int error)
{
	answer(&(struct keyreader_result){ .error = error }, &(struct buffer){ 0 });
}

static void take_header(struct keyreader *reader)
{
	struct header header;

	if (reader->content.length < sizeof(header))
		return;
	memcpy(&header, reader->content.data, sizeof(header));
	buffer_consume(&reader->content, sizeof(header));
	if (header.length == reader->content.length)
		reader->result = header.result;
}

static void on_reply(struct watch *watch, uint32_t events UNUSED)
{
	struct keyreader *reader = container_of(watch, struct keyreader, reply);
	uint8_t *end = buffer_reserve(&reader->content, READ_SIZE);
	ssize_t count = end ? recv(watch->fd, end, READ_SIZE, MSG_DONTWAIT) : -1;

	if (count > 0) {
		reader->content.length += (size_t)count;
		return;
	}
	if (count == 0)
		take_header(reader);
	else
		reader->result.error = end ? -errno : -ENOMEM;
	watch_close(watch);
	reader->done(reader);
}

bool keyreader_start(struct keyreader *reader)
{
	const struct child_spec spec = { .name = "read-keys",
					 .identity = CHILD_AS_DAEMON,
					 .input = CHILD_JOINED,
					 .output = CHILD_JOINED,
					 .main = run_reader,
					 .no_identity = answer_with_error,
					 .data = reader };
	int fd, error;

	buffer_free(&reader->content);
	fd = child_start_joined(NULL, &spec, SOCK_STREAM);
	watch_init(&reader->reply, fd, on_reply);
	error = fd < 0 ? fd : watch_set(&reader->reply, EPOLLIN);
	if (error)
		watch_close(&reader->reply);
	/* This stands unless a whole answer replaces it. */
	reader->result = (struct keyreader_result){ .error = error ? error : CHILD_KILLED };
	return !error;
}

void keyreader_await(struct keyreader *reader, uint64_t deadline_ms)
{
	while (keyreader_is_busy(reader)) {
		struct pollfd reply = { .fd = reader->reply.fd, .events = POLLIN };
		uint64_t now = clock_ms();

		if (poll(&reply, 1, now < deadline_ms ? (int)(deadline_ms - now) : 0) <= 0)
			return;
		on_reply(&reader->reply, EPOLLIN);
	}
}

void keyreader_clear(struct keyreader *reader)
{
	watch_close(&reader->reply);
	buffer_free(&reader->content);
}
