/* Streams that stall on purpose. */
#include "selftest/wire/load.h"

#include <unistd.h>

#include "selftest/wire/sockets.h"

#define FLOOD_SIZE (64 * MIB)

struct host_stream *load_open_held(struct fixture *fixture, struct host_link *link, int *reader)
{
	char path[PATH_MAX];
	struct address address = sockets_local(fixture_path(fixture, "held", path));
	int server = sockets_serve(&address, SOCK_STREAM);
	struct host_stream *stream = fixture_open(link, "localfilesystem:%s", path);
	/* It stays open until the test's process ends. */
	int fd = sockets_accept(server);

	if (reader)
		*reader = fd;
	close(server);
	unlink(path);
	return stream;
}

void load_assert_echoes(struct host_stream *echo)
{
	char back = 0;

	ck_host(echo->link, host_stream_write(echo, "e", 1));
	ck_host(echo->link, host_stream_read_all(echo, &back, 1));
	ck_assert_int_eq(back, 'e');
}

size_t load_fill(struct host_stream *stream, struct host_stream *echo)
{
	static uint8_t zeros[ADB_MAX_PAYLOAD];
	size_t sent = 0;
	ssize_t count;

	while ((count = host_stream_try_write(stream, zeros, sizeof(zeros))) > 0) {
		sent += (size_t)count;
		ck_assert_uint_lt(sent, FLOOD_SIZE);
		/* Any credit that is coming has come by the end of these. */
		load_assert_echoes(echo);
		load_assert_echoes(echo);
	}
	return sent;
}
