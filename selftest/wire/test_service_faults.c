/*
 * The services that mixed_work.c does not use, with each call that needs memory, a descriptor or a
 * process failing in turn. A job may then fail, but must not hang, leak, or give a wrong answer.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "jdwp/control.h"
#include "selftest/loopback/host/sync.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/faulty.h"
#include "selftest/wire/mixed_work.h"
#include "selftest/wire/sockets.h"
#include "services/fs_bridge/wire.h"
#include "services/helpers/property_protocol.h"

#define CONTENT "some words, some words, some words"
#define FRAMEBUFFER_HEADER_SIZE 52

static struct fixture *const adbd = &sockets_daemon;
static size_t fds_at_rest;

static struct host_link *host;
static struct host_stream *stream;
static struct buffer reply;

static void set_up(void)
{
	sockets_set_up();
	fixture_end_daemon(adbd);
	faulty_choose(adbd);
	fixture_start(adbd, "--screen-command=printf 'P6 1 1 255 RGB'",
		      "--services=forward,framebuffer,fs-bridge,jdwp,logs,reverse,sync,tcpip",
		      NULL);
	fixture_write_file(adbd, "file", CONTENT, strlen(CONTENT));
	fds_at_rest = fixture_count_fds(adbd);
}

static void tear_down(void)
{
	host_link_free(host);
	buffer_free(&reply);
	mixed_work_await_rest(adbd, fds_at_rest);
	sockets_tear_down();
}

static const char *path_of(const char *name)
{
	static char path[PATH_MAX];

	return fixture_path(adbd, name, path);
}

static bool worked(long result)
{
	ck_assert_msg(result != -ETIMEDOUT && result != -EPROTO, "%s",
		      host_strerror(host, (int)result));
	return result >= 0;
}

/* Replaces `stream` with one to PREFIX + ARGUMENT. */
static bool open_stream(const char *prefix, const char *argument)
{
	char destination[2 * PATH_MAX];

	snprintf(destination, sizeof(destination), "%s%s", prefix, argument);
	host_stream_close(stream);
	return worked(host_stream_open(&stream, host, destination));
}

/* Whether that service answers with just this text. */
static bool answers(const char *prefix, const char *argument, const char *text)
{
	buffer_free(&reply);
	return open_stream(prefix, argument) && worked(host_stream_read_to_end(stream, &reply)) &&
	       strcmp((char *)reply.data, text) == 0;
}

static bool receives(const char *text, size_t length)
{
	char got[64];

	if (!worked(host_stream_read_all(stream, got, length)))
		return false;
	ck_assert_mem_eq(got, text, length);
	return true;
}

static bool relay_a_node(void)
{
	ck_assert(mkfifo(path_of("fifo"), 0600) == 0 || errno == EEXIST);
	return open_stream("dev:", path_of("fifo")) &&
	       worked(host_stream_write(stream, "echo", 4)) && receives("echo", 4);
}

static bool frame_a_datagram(void)
{
	struct address address = sockets_local("@server");
	int server = sockets_serve(&address, SOCK_SEQPACKET), fd = -1;
	bool ok = open_stream("local-dgram,framed:", "@server");

	if (ok) {
		fd = sockets_accept(server);
		ok = send(fd, "ping", 4, MSG_NOSIGNAL) == 4 && receives("\4\0\0\0ping", 8);
	}
	close_fd(&fd);
	close(server);
	return ok;
}

static bool reverse_a_socket_file(void)
{
	char pair[PATH_MAX], line[2 * PATH_MAX];

	snprintf(pair, sizeof(pair), "localfilesystem:%s/socket;tcp:1", adbd->dir);
	snprintf(line, sizeof(line), "localfilesystem:%s/socket tcp:1\n", adbd->dir);
	if (!answers("reverse:forward:", pair, "OKAY") ||
	    !open_stream("reverse:", "list-forward") ||
	    !worked(host_stream_read_to_end(stream, &reply)) || reply.length == strlen("OKAY"))
		return false;
	ck_assert_ptr_nonnull(strstr((char *)reply.data, line));
	return answers("reverse:", "killforward-all", "OKAY") &&
	       access(path_of("socket"), F_OK) < 0;
}

static bool take_a_screenshot(void)
{
	if (!open_stream("framebuffer:", "") || !worked(host_stream_read_to_end(stream, &reply)) ||
	    !reply.length)
		return false;
	ck_assert_uint_eq(reply.length, FRAMEBUFFER_HEADER_SIZE + 4);
	ck_assert_mem_eq(reply.data + FRAMEBUFFER_HEADER_SIZE, "RGB\xff", 4);
	return true;
}

static bool move_a_listener(void)
{
	return answers("tcpip:", "7601", "restarting in TCP mode port: 7601\n") &&
	       answers("tcpip:", "7602", "restarting in TCP mode port: 7602\n") &&
	       answers("usb:", "", "restarting in USB mode\n");
}

static bool has_nothing_unread(void *fd)
{
	int unread;

	return ioctl(*(int *)fd, TIOCOUTQ, &unread) == 0 && unread == 0;
}

static bool debug_a_process(void)
{
	struct address address = sockets_local(JDWP_CONTROL_SOCKET);
	int control = sockets_dial(&address, SOCK_SEQPACKET), debugger = -1;
	char pid[16], line[16], digits[4];
	bool ok;

	snprintf(pid, sizeof(pid), "%d", (int)getpid());
	snprintf(line, sizeof(line), "%d\n", (int)getpid());
	send(control, "0001", 4, MSG_NOSIGNAL);
	fixture_await(has_nothing_unread, &control, "the daemon to take the registration");
	ok = answers("jdwp", "", line) && open_stream("track-app", "") &&
	     worked(host_stream_read_all(stream, digits, sizeof(digits))) &&
	     open_stream("jdwp:", pid) && (debugger = receive_fd(control)) >= 0 &&
	     send(debugger, "JDWP", 4, MSG_NOSIGNAL) == 4 && receives("JDWP", 4);
	close_fd(&debugger);
	close_fd(&control);
	return ok;
}

static bool save_a_property(void)
{
	static unsigned int value;
	struct address address = sockets_local(PROPERTY_SOCKET);
	int fd = sockets_dial(&address, SOCK_SEQPACKET);
	char request[32], answer[256] = "", line[16];

	snprintf(line, sizeof(line), "%u\n", ++value);
	send(fd, request, (size_t)snprintf(request, sizeof(request), "persist.turn=%u", value),
	     MSG_NOSIGNAL);
	recv(fd, answer, sizeof(answer) - 1, 0);
	close_fd(&fd);
	return strcmp(answer, PROPERTY_DONE) == 0 &&
	       answers("shell:", "getprop persist.turn", line);
}

/* Leaves the body of the answer in `reply`. */
static bool call_bridge(uint32_t opcode, const void *arguments, size_t size, const char *name)
{
	size_t name_size = name ? strlen(name) + 1 : 0;
	struct fuse_in_header in = { .len = (uint32_t)(sizeof(in) + size + name_size),
				     .opcode = opcode,
				     .nodeid = FUSE_ROOT_ID };
	struct fuse_out_header out;

	if (!worked(host_stream_write(stream, &in, sizeof(in))) ||
	    !worked(host_stream_write(stream, arguments, size)) ||
	    (name && !worked(host_stream_write(stream, name, name_size))) ||
	    !worked(host_stream_read_all(stream, &out, sizeof(out))))
		return false;
	ck_assert_msg(!out.error || is_shortage(out.error), "%s", strerror(-out.error));
	buffer_free(&reply);
	buffer_reserve(&reply, out.len);
	reply.length = out.len - sizeof(out);
	return !out.error && worked(host_stream_read_all(stream, reply.data, reply.length));
}

static bool create_and_list_a_file(void)
{
	const struct fuse_create_in create = { .flags = O_WRONLY, .mode = 0600 };
	const struct fuse_open_in open = { 0 };
	struct fuse_read_in read = { .size = 4 * KIB };

	unlink(path_of("created"));
	if (!open_stream("fs-bridge:", adbd->dir) ||
	    !call_bridge(FUSE_CREATE, &create, sizeof(create), "created") ||
	    !call_bridge(FUSE_OPENDIR, &open, sizeof(open), NULL))
		return false;
	read.fh = get_le64(reply.data);
	if (!call_bridge(FUSE_READDIR, &read, sizeof(read), NULL))
		return false;
	ck_assert_ptr_nonnull(memmem(reply.data, reply.length, "created", strlen("created")));
	return true;
}

/* Pulls the file, and pushes what came. */
static bool copy_compressed(uint32_t codec)
{
	char copied[sizeof(CONTENT) + 1];
	int result;

	unlink(path_of("copy"));
	if (!open_stream("sync:", "") ||
	    !worked(host_sync_begin_pull(stream, "RCV2", path_of("file"), codec)))
		return false;
	do
		result = host_sync_read_data(stream, &reply);
	while (result > 0);
	if (!worked(result) ||
	    !worked(host_sync_begin_push(stream, "SND2", path_of("copy"), S_IFREG | 0600, codec)) ||
	    !worked(host_sync_send_data(stream, reply.data, reply.length)) ||
	    !worked(host_sync_end_push(stream, 0)) || !worked(host_sync_read_status(stream)))
		return false;
	read_first_line(path_of("copy"), copied, sizeof(copied));
	ck_assert_str_eq(copied, CONTENT);
	return true;
}

static bool copy_with_each_codec(void)
{
	bool ok = true;

	for (uint32_t codec = HOST_SYNC_BROTLI; ok && codec <= HOST_SYNC_ZSTD; codec <<= 1) {
		buffer_free(&reply);
		ok = copy_compressed(codec);
	}
	return ok;
}

static bool (*const jobs[])(void) = {
	relay_a_node,	   frame_a_datagram,	   reverse_a_socket_file,
	take_a_screenshot, move_a_listener,	   debug_a_process,
	save_a_property,   create_and_list_a_file, copy_with_each_codec,
};

/* A new connection takes longer than a job, so the last one is kept unless the fault ended it. */
static void start_turn(void)
{
	if (!host || !answers("reverse:", "killforward-all", "OKAY")) {
		host_link_free(host);
		stream = NULL;
		host = fixture_connect(adbd, NULL);
	}
	buffer_free(&reply);
}

START_TEST(each_call_of_a_job_fails_in_turn)
{
	int turn = 0, failures = 0;
	bool ok, injected;

	do {
		start_turn();
		faulty_fail_call(adbd, ++turn);
		ok = jobs[_i]();
		injected = faulty_disarm();
		failures += !ok;
	} while (injected);
	ck_assert(ok);
	ck_assert_int_gt(failures, 3);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_loop_test(tests, each_call_of_a_job_fails_in_turn, 0, ARRAY_SIZE(jobs));
}
