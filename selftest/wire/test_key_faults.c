/* adbctl during a shortage: it gives a true answer, and no owner is dropped. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/auth_steps.h"
#include "selftest/wire/faulty.h"

#define SUCCESS "=0\n"

static struct fixture board;
static struct injection *injection;
static char keys[PATH_MAX], revoked[PATH_MAX];

static void set_up(void)
{
	board = (struct fixture){ .authenticate = true };
	fixture_prepare(&board);
	injection = faulty_choose(&board);
	fixture_path(&board, "revoked", revoked);
	ck_assert_int_eq(mkdir(fixture_path(&board, "keys.d", keys), 0755), 0);
}

static void tear_down(void)
{
	fixture_stop(&board);
}

static void write_text(const char *name, const char *text)
{
	fixture_write_file(&board, name, text, strlen(text));
}

#define WORDS(text) (text "\0"), sizeof(text) + 1

/* Runs a command in which that call fails. The reply is empty if the daemon could only hang up. */
static const char *ask_with_fault(int turn, const char *request, size_t length)
{
	static char reply[4096];
	ssize_t count;
	int fd;

	faulty_fail_call(&board, turn);
	fd = control_dial(&board);
	send(fd, request, length, MSG_NOSIGNAL);
	count = read(fd, reply, sizeof(reply) - 1);
	reply[count > 0 ? count : 0] = '\0';
	close(fd);
	return reply;
}

START_TEST(a_status_that_succeeds_is_whole)
{
	int turn = 0, failures = 0;
	char whole[4096];

	fixture_start(&board, NULL);
	snprintf(whole, sizeof(whole), "%s", control_ask(&board, "status"));
	do {
		const char *reply = ask_with_fault(++turn, WORDS("status"));

		if (strcmp(reply, whole) == 0)
			continue;
		failures++;
		ck_assert_str_eq(reply, *reply ? "!the daemon is out of memory\n=1\n" : "");
	} while (faulty_disarm());
	ck_assert_int_gt(failures, 3);
}
END_TEST

START_TEST(a_revocation_is_on_disk_exactly_if_adbctl_says_so)
{
	const bool exists = _i;
	int turn = 0, refusals = 0, unread = 0;
	bool injected;

	fixture_start(&board, "--keys=/dev/null", "--revoked-keys", revoked, NULL);
	do {
		char line[16] = "";
		const char *reply;

		unlink(revoked);
		if (exists)
			write_text("revoked", "");
		reply = ask_with_fault(++turn, WORDS("keys\0revoke\0serial: 7"));
		injected = faulty_disarm();
		read_first_line(revoked, line, sizeof(line));
		if (strstr(reply, "nothing was revoked")) {
			ck_assert_str_eq(line, "");
			ck_assert_int_eq(access(revoked, F_OK) == 0, exists);
			refusals++;
		} else if (strstr(reply, "!cannot read")) {
			ck_assert_str_eq(line, "serial: 7");
			unread++;
		} else if (strstr(reply, SUCCESS) || !injected) {
			ck_assert_str_eq(line, "serial: 7");
		}
	} while (injected);
	ck_assert_int_gt(refusals, 2);
	ck_assert_int_gt(unread, 2);
}
END_TEST

START_TEST(a_reload_keeps_the_keys_of_a_directory)
{
	int turn = 0, failures = 0;
	struct host_link *owner;

	write_text("keys.d/owner", host_key_text(board.key));
	fixture_start(&board, "--keys", keys, NULL);
	owner = fixture_connect(&board, NULL);
	/* Most calls are OpenSSL's, which come last and all fail in the same way. */
	do {
		turn += turn < 30 ? 1 : 50;
		failures += strcmp(ask_with_fault(turn, WORDS("keys\0reload")), SUCCESS) != 0;
	} while (faulty_disarm());
	ck_assert_int_gt(failures, 10);
	fixture_assert_served(owner);
	host_link_free(owner);
}
END_TEST

START_TEST(pairing_opens_its_port_only_once_there_are_random_numbers)
{
	char reply[sizeof(" Pairing code: ")] = "";
	int fd;

	fixture_start(&board, NULL);
	injection->pool_is_empty = true;
	fd = control_dial(&board);
	ck_assert_int_eq(write_all(fd, WORDS("pair\0--port=127.0.0.1:0")), 0);
	fixture_await_log(&board, "until the kernel's random pool is ready");
	ck_assert_has(control_ask(&board, "pair --port=127.0.0.1:0"), "another pairing");
	ck_assert_int_eq(recv(fd, reply, 1, MSG_DONTWAIT), -1);
	injection->pool_is_empty = false;
	ck_assert_int_eq(read_all(fd, reply, sizeof(reply) - 1), sizeof(reply) - 1);
	ck_assert_str_eq(reply + 1, "Pairing code: ");
	close(fd);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_unchecked_fixture(tests, fixture_make_keys, NULL);
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_test(tests, a_status_that_succeeds_is_whole);
	tcase_add_loop_test(tests, a_revocation_is_on_disk_exactly_if_adbctl_says_so, 0, 2);
	tcase_add_test(tests, a_reload_keeps_the_keys_of_a_directory);
	tcase_add_test(tests, pairing_opens_its_port_only_once_there_are_random_numbers);
}
