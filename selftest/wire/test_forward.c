/* Forward targets, in the cases that a stock host cannot stage. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/sockets.h"

#define TAIL_SIZE MIB

/* Were its socket simply closed, the unread greeting would reset it, and cost the tail. */
START_TEST(tail_reaches_a_server_whose_output_is_unread)
{
	static uint8_t sent[TAIL_SIZE], received[TAIL_SIZE + 1];
	struct host_link *host = sockets_host(NULL);
	struct address address = sockets_loopback(0);
	int server = sockets_serve(&address, SOCK_STREAM);
	struct host_stream *stream = fixture_open(host, "tcp:%u", address_port(&address));
	int fd = sockets_accept(server);

	ck_assert_int_gt(send(fd, sent, sizeof(sent), MSG_DONTWAIT), 0);
	for (size_t i = 0; i < sizeof(sent); i++)
		sent[i] = (uint8_t)(i % 251);
	ck_host(host, host_stream_write(stream, sent, sizeof(sent)));
	host_stream_close(stream);
	host_stream_close(fixture_open(host, "source:0"));
	ck_assert_int_gt(send(fd, sent, 1, MSG_NOSIGNAL), 0);
	ck_assert_int_eq(read_all(fd, received, sizeof(received)), sizeof(sent));
	ck_assert(memcmp(sent, received, sizeof(sent)) == 0);
}
END_TEST

/* A unix socket's connect() waits while the server's backlog is full. */
static struct host_stream *begin_blocked_connect(struct host_link *host)
{
	char path[PATH_MAX], destination[PATH_MAX + 32];
	struct address address = sockets_local(fixture_path(&sockets_daemon, "busy", path));
	struct host_stream *stream;

	listen(sockets_serve(&address, SOCK_STREAM), 0);
	ck_assert_int_ge(sockets_dial(&address, SOCK_STREAM), 0);
	snprintf(destination, sizeof(destination), "localfilesystem:%s", path);
	ck_host(host, host_stream_begin(&stream, host, destination));
	return stream;
}

START_TEST(a_connect_that_waits_delays_nothing_and_ends_with_its_host)
{
	size_t before = fixture_count_fds(&sockets_daemon);
	struct host_link *host = fixture_connect(&sockets_daemon, NULL);
	struct host_stream *waiting = begin_blocked_connect(host);

	host_stream_close(fixture_open(host, "source:0"));
	ck_assert_int_eq(waiting->state, HOST_STREAM_OPENING);
	host_link_free(host);
	sockets_await_fds(before);
}
END_TEST

/* A TCP server whose queue is full drops the request, and the kernel repeats it after a second. */
START_TEST(a_busy_tcp_server_is_awaited_without_a_child)
{
	size_t before = fixture_count_fds(&sockets_daemon);
	struct host_link *host = fixture_connect(&sockets_daemon, NULL);
	struct address address = sockets_loopback(0);
	int server = sockets_serve(&address, SOCK_STREAM);
	pid_t sessions[FIXTURE_MAX_PROCESSES], children[FIXTURE_MAX_PROCESSES];
	struct host_stream *waiting;
	char destination[32];

	ck_assert_int_eq(listen(server, 0), 0);
	ck_assert_int_ge(sockets_dial(&address, SOCK_STREAM), 0);
	snprintf(destination, sizeof(destination), "tcp:%u", address_port(&address));
	ck_host(host, host_stream_begin(&waiting, host, destination));
	fixture_assert_served(host);
	ck_assert_int_eq(waiting->state, HOST_STREAM_OPENING);
	ck_assert_uint_eq(fixture_find(&sockets_daemon, "session", sessions), 1);
	ck_assert_uint_eq(fixture_children_of(sessions[0], NULL, children), 0);

	close(sockets_accept(server));
	ck_host(host, host_stream_await_open(waiting));
	sockets_assert_joined(waiting, sockets_accept(server), "at last");

	/* A host may leave while such a connection waits. */
	ck_assert_int_ge(sockets_dial(&address, SOCK_STREAM), 0);
	ck_host(host, host_stream_begin(&waiting, host, destination));
	fixture_assert_served(host);
	host_link_free(host);
	sockets_await_fds(before);
}
END_TEST

START_TEST(a_host_name_is_looked_up)
{
	struct host_link *host = sockets_host(NULL);
	struct address address = sockets_loopback(0);
	int server = sockets_serve(&address, SOCK_STREAM);
	/* Only the lower-case spelling is known without the name service. */
	struct host_stream *stream = fixture_open(host, "tcp:LOCALHOST:%u", address_port(&address));

	sockets_assert_joined(stream, sockets_accept(server), "found");
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, sockets_set_up, sockets_tear_down);
	tcase_add_test(tests, tail_reaches_a_server_whose_output_is_unread);
	tcase_add_test(tests, a_connect_that_waits_delays_nothing_and_ends_with_its_host);
	tcase_add_test(tests, a_busy_tcp_server_is_awaited_without_a_child);
	tcase_add_test(tests, a_host_name_is_looked_up);
}
