/* Challenges on a kernel that has no getrandom(), or whose pool is not ready. */
#include <errno.h>
#include <sys/resource.h>

#include "adbd/base/random.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/intercept.h"

START_TEST(the_device_stands_in_and_its_failure_is_not_hidden)
{
	uint8_t first[20] = { 0 }, second[20] = { 0 };
	struct rlimit usual;
	int error;

	intercept(SYS_getrandom, 0, SECCOMP_RET_ERRNO | (_i ? ENOSYS : EAGAIN));
	ck_assert_int_eq(random_fill(first, sizeof(first)), 0);
	ck_assert_int_eq(random_fill(second, sizeof(second)), 0);
	ck_assert_mem_ne(first, second, sizeof(first));

	getrlimit(RLIMIT_NOFILE, &usual);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 0, usual.rlim_max });
	error = random_fill(first, sizeof(first));
	setrlimit(RLIMIT_NOFILE, &usual);
	ck_assert_int_eq(error, -EMFILE);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, the_device_stands_in_and_its_failure_is_not_hidden, 0, 2);
}
