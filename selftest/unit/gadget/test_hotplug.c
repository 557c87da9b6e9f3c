/* Whoever listens for hotplug events sleeps until one comes, so must have been able to look. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "adbd/base/loop.h"
#include "gadget/hotplug.h"
#include "selftest/unit/suite.h"

static bool out_of_memory;

/* Takes the place of the C library's, since no limit makes the sanitizer's allocator fail. */
DIR *opendir(const char *name)
{
	int fd = out_of_memory ? -1 : open(name, O_RDONLY | O_DIRECTORY);

	if (out_of_memory)
		errno = ENOMEM;
	return fd < 0 ? NULL : fdopendir(fd);
}

static void ignore_change(void)
{
}

static void set_up(void)
{
	ck_assert_int_eq(loop_open(), 0);
	ck_assert(hotplug_listen(ignore_change));
}

START_TEST(without_memory_the_caller_is_told_to_poll)
{
	out_of_memory = true;
	ck_assert(!hotplug_listen(ignore_change));
	out_of_memory = false;
	ck_assert(hotplug_listen(ignore_change));
}
END_TEST

START_TEST(the_last_descriptor_is_left_to_the_caller)
{
	struct rlimit usual, tight;
	int lowest_free = dup(STDERR_FILENO), after_listening;
	bool listening;

	close(lowest_free);
	ck_assert_int_eq(getrlimit(RLIMIT_NOFILE, &usual), 0);
	tight = (struct rlimit){ (rlim_t)lowest_free, usual.rlim_max };
	ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &tight), 0);
	listening = hotplug_listen(ignore_change);
	after_listening = dup(STDERR_FILENO);
	ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &usual), 0);
	ck_assert(!listening);
	ck_assert_int_ge(after_listening, 0);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, hotplug_stop);
	tcase_add_test(tests, without_memory_the_caller_is_told_to_poll);
	tcase_add_test(tests, the_last_descriptor_is_left_to_the_caller);
}
