/* The audit log's backlog, behind a log that takes no lines for a while. */
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "adbd/base/buffer.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/timer.h"
#include "adbd/monitor/audit_log.h"
#include "adbd/settings/module.h"
#include "selftest/unit/suite.h"

extern const struct module audit_module;

static struct audit_trail *trail;
static struct buffer logged;
static bool log_is_full;

static bool take_line(const char *line, size_t length)
{
	return !log_is_full && buffer_printf(&logged, "%.*s", (int)length, line) == 0;
}

static void set_up(void)
{
	ck_assert(loop_open() == 0 && timers_open() == 0);
	log_set_program("");
	log_set_output(take_line);
	log_is_full = true;
	ck_assert_ptr_null(setting_assign(audit_module.settings, "yes"));
	ck_assert_int_eq(audit_trail_open(&trail, "usb", NULL), 0);
}

static void tear_down(void)
{
	audit_module.stop();
	buffer_free(&logged);
}

static int flood(void)
{
	int count = 0;

	for (; !audit_is_flooded(); count++)
		audit_trail_note(trail, "flood", NULL);
	return count;
}

/* Empties the backlog, which must have held `count` lines of the flood and then only `last`. */
static void assert_log_after_flood(int count, const char *last)
{
	static const char line[] = "audit: flood host=usb key=none\n";
	const char *rest;

	log_is_full = false;
	while (!logged.length || !strstr((const char *)logged.data, last))
		loop_step(-1);
	for (rest = (const char *)logged.data; count--; rest += strlen(line))
		ck_assert_mem_eq(rest, line, strlen(line));
	ck_assert_str_eq(rest, last);
	ck_assert(!audit_is_flooded());
}

START_TEST(a_session_waits_for_a_slow_log_and_loses_nothing)
{
	int count = flood();

	ck_assert_int_eq(send(audit_trail_fd(trail), "push size=1", strlen("push size=1"), 0), 11);
	loop_step(0);
	assert_log_after_flood(count, "audit: push host=usb key=none size=1\n");
}
END_TEST

START_TEST(strangers_refusals_give_way_to_admitted_hosts_and_are_counted)
{
	int count = flood();

	audit_refusal("tcp:192.0.2.1:1", NULL, "the key is unknown");
	audit_refusal("tcp:192.0.2.1:2", NULL, "the key is unknown");
	audit_trail_note(trail, "drop", "unplugged");
	assert_log_after_flood(count, "audit: drop host=usb key=none reason=\"unplugged\"\n"
				      "audit: lost lines=2\n");
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_test(tests, a_session_waits_for_a_slow_log_and_loses_nothing);
	tcase_add_test(tests, strangers_refusals_give_way_to_admitted_hosts_and_are_counted);
}
