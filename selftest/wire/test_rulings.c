/* The daemon passes every conformance rule. */
#include "selftest/conform/conform.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/fixture.h"

/* One daemon for all rules also shows that none of them does it lasting harm. */
static struct fixture shared = { .tcp = true };

static void start_daemon(void)
{
	fixture_start(&shared, NULL);
}

static void stop_daemon(void)
{
	fixture_stop(&shared);
}

START_TEST(rule_holds)
{
	const struct conform_target target = { .address = shared.target,
					       .scratch_parent = shared.dir,
					       .timeout_ms = HOST_TIMEOUT_MS };
	const struct conform_rule *rule = conform_rule_at((size_t)_i);
	char reason[CONFORM_TEXT_SIZE];

	ck_assert_msg(conform_try(&target, rule, reason) == CONFORM_PASS, "%s: %s", rule->statement,
		      reason);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_unchecked_fixture(tests, start_daemon, stop_daemon);
	tcase_add_loop_test(tests, rule_holds, 0, (int)conform_rule_count());
}
