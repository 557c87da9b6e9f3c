/* What a Check test does with its daemon: connecting, waiting, and looking at it. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "selftest/host/socket.h"
#include "selftest/wire/fixture.h"

#define POLL_INTERVAL_MS 2

struct host_link *fixture_dial(struct fixture *fixture)
{
	struct host_link *link;

	ck_host(link, host_link_open(&link, fixture->target, 0));
	return link;
}

struct host_link *fixture_connect(struct fixture *fixture, const struct host_options *options)
{
	struct host_options offer = options ? *options : (struct host_options){ 0 };
	struct host_link *link;

	if (!offer.key)
		offer.key = fixture->key;
	ck_host(link, host_connect(&link, fixture->target, &offer));
	return link;
}

struct host_stream *fixture_open(struct host_link *link, const char *format, ...)
{
	struct host_stream *stream;
	va_list arguments;
	char *destination;
	int result;

	va_start(arguments, format);
	result = vasprintf(&destination, format, arguments);
	va_end(arguments);
	ck_assert_int_ge(result, 0);
	result = host_stream_open(&stream, link, destination);
	ck_assert_msg(result == 0, "%.200s: %s", destination, host_strerror(link, result));
	free(destination);
	return stream;
}

bool fixture_poll(bool (*condition)(void *data), void *data)
{
	uint64_t deadline = host_deadline(HOST_TIMEOUT_MS);

	while (!condition(data)) {
		if (!host_time_left(deadline))
			return false;
		poll(NULL, 0, POLL_INTERVAL_MS);
	}
	return true;
}

void fixture_await(bool (*condition)(void *data), void *data, const char *what)
{
	ck_assert_msg(fixture_poll(condition, data), "gave up waiting for %s", what);
}

char *fixture_path(const struct fixture *fixture, const char *name, char *path)
{
	snprintf(path, PATH_MAX, "%s/%s", fixture->dir, name);
	return path;
}

void fixture_write_file(const struct fixture *fixture, const char *name, const void *data,
			size_t length)
{
	char path[PATH_MAX];
	int fd = open(fixture_path(fixture, name, path), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC,
		      0644);

	ck_assert_msg(fd >= 0, "%s: %s", path, strerror(errno));
	ck_assert_int_eq(write_all(fd, data, length), 0);
	close(fd);
}

/* Replaces the content of `text` with that of a file, and returns it. */
static const char *read_text(const char *path, struct buffer *text)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	buffer_consume(text, text->length);
	if (fd < 0 || read_to_end(fd, text, 256 * MIB) < 0 || buffer_append(text, "", 1) < 0)
		ck_abort_msg("cannot read %s", path);
	close(fd);
	return (const char *)text->data;
}

const char *fixture_log(struct fixture *fixture)
{
	char path[PATH_MAX];

	return read_text(fixture_path(fixture, "log", path), &fixture->log);
}

size_t fixture_count_fds(const struct fixture *fixture)
{
	char path[PATH_MAX];
	const struct dirent *entry;
	size_t count = 0;
	DIR *directory;

	snprintf(path, sizeof(path), "/proc/%d/fd", fixture->pid);
	directory = opendir(path);
	ck_assert_msg(directory, "%s: %s", path, strerror(errno));
	while ((entry = readdir(directory)))
		count += entry->d_name[0] != '.';
	closedir(directory);
	return count;
}

size_t fixture_memory_kib(const struct fixture *fixture, const char *field)
{
	struct buffer status = { 0 };
	char path[PATH_MAX];
	const char *line;
	size_t kib;

	snprintf(path, sizeof(path), "/proc/%d/status", fixture->pid);
	line = strstr(read_text(path, &status), field);
	ck_assert_msg(line, "%s has no %s", path, field);
	kib = strtoul(line + strlen(field) + 1, NULL, 10);
	buffer_free(&status);
	return kib;
}

void fixture_assert_served(struct host_link *link)
{
	struct buffer reply = { 0 };

	ck_host(link, host_request(link, "source:5", &reply));
	ck_assert_uint_eq(reply.length, 5);
	buffer_free(&reply);
}

bool fixture_is_asleep(void *pid)
{
	char path[64], line[512];

	snprintf(path, sizeof(path), "/proc/%d/stat", (int)*(pid_t *)pid);
	return read_first_line(path, line, sizeof(line)) >= 0 && strstr(line, ") S ");
}
