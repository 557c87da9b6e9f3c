/* A channel whose socket is full: it keeps every message in order, or ends for both sides. */
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/channel.h"
#include "adbd/base/util.h"
#include "selftest/unit/suite.h"

/* Longer than the sender's socket buffer, so that each message leaves in parts. */
#define LENGTH (16 * KIB)

static struct channel sender, receiver;
static uint32_t sent, received;
static int passed_fd = -1;

static void on_message(struct channel *channel UNUSED, struct message *message)
{
	uint8_t expected[LENGTH];

	memset(expected, (uint8_t)received, sizeof(expected));
	ck_assert_uint_eq(message->id, received++);
	ck_assert_uint_eq(message->length, LENGTH);
	ck_assert_mem_eq(message->data, expected, LENGTH);
	if (message->fd_count) {
		ck_assert_int_eq(passed_fd, -1);
		passed_fd = message_take_fd(message, 0);
	}
}

static void on_ended(struct channel *channel UNUSED, const char *problem)
{
	ck_assert_pstr_eq(problem, NULL);
}

static void set_up(void)
{
	static const struct channel_ops ops = {
		.received = on_message, .ended = on_ended, .max_length = LENGTH, .takes_fds = true
	};
	int ends[2], size = 4096;

	ck_assert_int_eq(loop_open(), 0);
	ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
	ck_assert_int_eq(setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &size, sizeof(size)), 0);
	ck_assert_int_eq(channel_open(&sender, ends[0], &ops), 0);
	ck_assert_int_eq(channel_open(&receiver, ends[1], &ops), 0);
}

static void send_next(int fd)
{
	uint8_t data[LENGTH];

	memset(data, (uint8_t)sent, sizeof(data));
	channel_send(&sender, &(struct message){ .id = sent++,
						 .data = data,
						 .length = sizeof(data),
						 .fds = { fd },
						 .fd_count = fd >= 0 });
}

static void run_until_closed(const struct channel *channel)
{
	while (channel_is_open(channel))
		loop_step(-1);
}

START_TEST(a_congested_channel_delivers_all_before_its_end)
{
	while (!channel_is_congested(&sender))
		send_next(-1);
	ck_assert_uint_ge(sent, MIB / LENGTH - 1);
	channel_finish(&sender);
	run_until_closed(&receiver);
	ck_assert_uint_eq(received, sent);
	ck_assert(!channel_is_congested(&sender));
}
END_TEST

/* It goes with the message that is sent in part, or with one that has to wait. */
START_TEST(a_descriptor_arrives_once_though_its_sender_has_closed_it)
{
	int ends[2];
	char byte;

	ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
	for (int i = 0; i < 3; i++)
		send_next(i == _i ? ends[1] : -1);
	close(ends[1]);
	channel_finish(&sender);
	run_until_closed(&receiver);
	ck_assert_uint_eq(received, 3);
	ck_assert_int_eq(write(passed_fd, "x", 1), 1);
	close(passed_fd);
	ck_assert_int_eq(read(ends[0], &byte, 1), 1);
	/* The end of the pipe shows that no copy was left open. */
	ck_assert_int_eq(read(ends[0], &byte, 1), 0);
}
END_TEST

START_TEST(a_queue_past_its_limit_ends_both_sides)
{
	while (sent < 5 * MIB / LENGTH)
		send_next(-1);
	ck_assert_uint_eq(sender.queued_bytes, 0);
	run_until_closed(&sender);
	run_until_closed(&receiver);
	ck_assert_uint_eq(received, 0);
}
END_TEST

START_TEST(the_other_sides_end_frees_what_is_queued)
{
	int ends[2];
	char byte;

	ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
	send_next(-1);
	send_next(ends[1]);
	close(ends[1]);
	ck_assert_int_eq(read(ends[0], &byte, 1), -1);
	channel_close(&receiver);
	run_until_closed(&sender);
	ck_assert_int_eq(read(ends[0], &byte, 1), 0);
}
END_TEST

START_TEST(a_paused_channel_takes_nothing_and_loses_nothing)
{
	channel_pause(&receiver, true);
	send_next(-1);
	channel_finish(&sender);
	for (int turn = 0; turn < 100; turn++)
		loop_step(0);
	ck_assert_uint_eq(received, 0);
	channel_pause(&receiver, false);
	run_until_closed(&receiver);
	ck_assert_uint_eq(received, 1);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, NULL);
	tcase_add_test(tests, a_congested_channel_delivers_all_before_its_end);
	tcase_add_loop_test(tests, a_descriptor_arrives_once_though_its_sender_has_closed_it, 0, 2);
	tcase_add_test(tests, a_queue_past_its_limit_ends_both_sides);
	tcase_add_test(tests, the_other_sides_end_frees_what_is_queued);
	tcase_add_test(tests, a_paused_channel_takes_nothing_and_loses_nothing);
}
