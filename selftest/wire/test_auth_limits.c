/* What strangers and clients of the control socket can cost. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/protocol/control.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/auth_steps.h"

#define MAX_TOKENS 256
#define MAX_CALLS 32

static struct fixture board = { .authenticate = true };

static size_t count_in(const char *text, const char *part)
{
	size_t count = 0;

	for (; (text = strstr(text, part)); text++)
		count++;
	return count;
}

START_TEST(attempts_are_limited)
{
	const uint8_t junk[HOST_SIGNATURE_SIZE] = { 1 };
	struct suitor suitor;

	fixture_start(&board, NULL);
	suitor = suitor_greet(&board);
	for (int tokens = 1; tokens <= MAX_TOKENS; tokens++) {
		ck_host(suitor.link, host_send(suitor.link, ADB_AUTH, ADB_AUTH_SIGNATURE, 0, junk,
					       sizeof(junk)));
		if (tokens < MAX_TOKENS)
			suitor_expect_token(&suitor);
	}
	fixture_await_log(&board, "too many attempts");
	ck_host(suitor.link, host_await_close(suitor.link));
	host_link_free(suitor.link);
	fixture_stop(&board);
}
END_TEST

START_TEST(crowd_of_strangers_fills_neither_the_log_nor_the_daemon)
{
	struct host_key *stranger = fixture_new_key();
	struct host_link *crowd[100], *early, *late;
	pid_t links[FIXTURE_MAX_PROCESSES];
	size_t descriptors;

	fixture_start(&board, "--max-unauthenticated=4", NULL);
	early = fixture_connect(&board, NULL);
	fixture_await_rest(&board);
	descriptors = fixture_count_fds_of(board.pid);
	for (size_t i = 0; i < ARRAY_SIZE(crowd); i++)
		crowd[i] = suitor_apply(&board, stranger, "").link;
	ck_assert_uint_le(count_in(control_ask(&board, "pending"), "sha256"), 4);
	fixture_await_rest(&board);
	/* A socket and a channel each; one more may be the control connection that has answered. */
	ck_assert_uint_le(fixture_count_fds_of(board.pid), descriptors + 4 + 4 + 1);
	ck_assert_uint_le(fixture_find(&board, "link", links), 1 + 4);
	late = fixture_connect(&board, NULL);
	fixture_assert_served(late);
	fixture_assert_served(early);
	ck_assert_has(fixture_log(&board), "adbctl approve");
	/* Three kinds of message, ten of each a minute, for as long as the test may take. */
	ck_assert_uint_lt(count_in(fixture_log(&board), "\n"), 80);
	for (size_t i = 0; i < ARRAY_SIZE(crowd); i++)
		host_link_free(crowd[i]);
	host_link_free(late);
	host_link_free(early);
	host_key_free(stranger);
	fixture_stop(&board);
}
END_TEST

static struct suitor greet_from(const char *host)
{
	struct address from, to;
	struct host_channel *channel;
	struct suitor suitor;
	char ip[ADDRESS_TEXT_SIZE];
	uint16_t port;
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

	ck_assert_int_eq(address_split(board.target + strlen("tcp:"), ip, sizeof(ip), &port), 0);
	ck_assert_int_eq(address_from_ip(&to, ip, port), 0);
	ck_assert_int_eq(address_from_ip(&from, host, 0), 0);
	ck_assert_int_eq(bind(fd, &from.any, from.length), 0);
	ck_assert_int_eq(connect(fd, &to.any, to.length), 0);
	ck_assert_int_eq(host_channel_from_socket(&channel, fd), 0);
	suitor.link = host_link_new(channel);
	ck_host(suitor.link, host_greet(suitor.link, NULL));
	suitor_expect_token(&suitor);
	return suitor;
}

START_TEST(flood_from_one_machine_does_not_displace_a_slow_host_on_another)
{
	struct host_link *flood[20];
	struct suitor slow;

	board.tcp = true;
	fixture_start(&board, "--max-unauthenticated=4", NULL);
	slow = greet_from("127.0.0.2");
	for (size_t i = 0; i < ARRAY_SIZE(flood); i++)
		flood[i] = greet_from("127.0.0.3").link;
	ck_host(flood[0], host_await_close(flood[0]));
	suitor_sign(&slow, board.key);
	suitor_expect_welcome(&slow);
	for (size_t i = 0; i < ARRAY_SIZE(flood); i++)
		host_link_free(flood[i]);
	host_link_free(slow.link);
	fixture_stop(&board);
}
END_TEST

START_TEST(pending_host_leaves_at_the_deadline)
{
	struct host_key *stranger = fixture_new_key();
	struct suitor suitor;

	fixture_start(&board, "--auth-timeout=2", NULL);
	suitor = suitor_greet(&board);
	suitor_offer(&suitor, stranger, "");
	ck_host(suitor.link, host_await_close(suitor.link));
	ck_assert_has(control_ask(&board, "approve %s", fingerprint_of(stranger)),
		      "no pending key");
	host_link_free(suitor.link);
	host_key_free(stranger);
	fixture_stop(&board);
}
END_TEST

START_TEST(reload_without_descriptors_drops_nobody)
{
	struct host_link *link;
	struct rlimit limit;

	fixture_start(&board, NULL);
	link = fixture_connect(&board, NULL);
	ck_assert_int_eq(prlimit(board.pid, RLIMIT_NOFILE, NULL, &limit), 0);
	ck_assert_int_eq(
		prlimit(board.pid, RLIMIT_NOFILE, &(struct rlimit){ 3, limit.rlim_max }, NULL), 0);
	kill(board.pid, SIGHUP);
	fixture_await_log(&board, "keys reloaded: 1 trusted");
	ck_assert_has(fixture_log(&board), "adb_keys: not read: ");
	ck_assert_int_eq(prlimit(board.pid, RLIMIT_NOFILE, &limit, NULL), 0);
	fixture_assert_served(link);
	host_link_free(link);
	fixture_stop(&board);
}
END_TEST

static void assert_reply(int fd, const char *expected)
{
	char reply[128] = "";

	ck_assert_int_eq(read_all(fd, reply, strlen(expected)), strlen(expected));
	ck_assert_str_eq(reply, expected);
	close(fd);
}

START_TEST(control_clients_are_limited_and_may_misbehave)
{
	char endless[CONTROL_MAX_REQUEST];
	int idle[MAX_CALLS];

	fixture_start(&board, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(idle); i++)
		idle[i] = control_dial(&board);
	assert_reply(control_dial(&board), "!too many commands are running\n=1\n");
	memset(endless, 'a', sizeof(endless));
	ck_assert_int_eq(write_all(idle[0], endless, sizeof(endless)), 0);
	assert_reply(idle[0], "!the command is too long\n=2\n");
	ck_assert_int_eq(write_all(idle[1], "", 1), 0);
	assert_reply(idle[1], "!: unknown command");
	ck_assert_int_eq(write_all(idle[2], "stat", 4), 0);
	close(idle[2]);
	ck_assert_has(control_ask(&board, "status"), "\n=0\n");
	/* The rest are still connected when the daemon stops. */
	fixture_stop(&board);
}
END_TEST

START_TEST(key_is_added_although_the_client_has_gone)
{
	struct host_key *key = fixture_new_key();
	int fd;

	fixture_start(&board, NULL);
	fd = control_dial(&board);
	ck_assert_int_gt(dprintf(fd, "keys%cadd%c%s%c%c", 0, 0, host_key_text(key), 0, 0), 0);
	close(fd);
	await_status(&board, "\"trusted_keys\":2,", 1);
	host_link_free(fixture_connect(&board, &(struct host_options){ .key = key }));
	host_key_free(key);
	fixture_stop(&board);
}
END_TEST

START_TEST(key_is_revoked_although_the_client_has_gone)
{
	char revoked[PATH_MAX];
	struct host_link *link;
	int fd;

	fixture_prepare(&board);
	fixture_write_file(&board, "revoked", "", 0);
	fixture_start(&board, "--revoked-keys", fixture_path(&board, "revoked", revoked), NULL);
	link = fixture_connect(&board, NULL);
	fd = control_dial(&board);
	ck_assert_int_gt(dprintf(fd, "keys%crevoke%c%s%c%c", 0, 0, fingerprint_of(board.key), 0, 0),
			 0);
	close(fd);
	ck_host(link, host_await_close(link));
	fixture_await_log(&board, "the key is revoked");
	host_link_free(link);
	fixture_stop(&board);
}
END_TEST

/* Its listing is larger than a socket's buffer. */
START_TEST(key_file_just_below_and_above_its_limit)
{
	struct buffer text = { 0 };

	fixture_prepare(&board);
	while (text.length + KEY_BASE64_LENGTH + 1 <= MIB)
		ck_assert_int_eq(buffer_printf(&text, "%s\n", host_key_text(board.key)), 0);
	ck_assert_int_eq(buffer_printf(&text, "%*s", (int)(MIB + 1 - text.length), ""), 0);
	fixture_write_file(&board, "adb_keys", text.data, MIB);
	fixture_start(&board, NULL);
	ck_assert_uint_eq(count_in(control_ask(&board, "keys list"), "sha256"),
			  MIB / (KEY_BASE64_LENGTH + 1));
	fixture_write_file(&board, "adb_keys", text.data, MIB + 1);
	ck_assert_has(control_ask(&board, "keys reload"), "\n=1\n");
	ck_assert_has(fixture_log(&board), "adb_keys: refused: larger than max-key-file-size");
	ck_assert_has(control_ask(&board, "keys list"), "keys: none");
	buffer_free(&text);
	fixture_stop(&board);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_unchecked_fixture(tests, fixture_make_keys, NULL);
	tcase_add_test(tests, attempts_are_limited);
	tcase_add_test(tests, crowd_of_strangers_fills_neither_the_log_nor_the_daemon);
	tcase_add_test(tests, flood_from_one_machine_does_not_displace_a_slow_host_on_another);
	tcase_add_test(tests, pending_host_leaves_at_the_deadline);
	tcase_add_test(tests, reload_without_descriptors_drops_nobody);
	tcase_add_test(tests, control_clients_are_limited_and_may_misbehave);
	tcase_add_test(tests, key_is_added_although_the_client_has_gone);
	tcase_add_test(tests, key_is_revoked_although_the_client_has_gone);
	tcase_add_test(tests, key_file_just_below_and_above_its_limit);
}
