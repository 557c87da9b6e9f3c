/* Listing a directory and finding a mount, with files in place of the kernel. */
#include <stdio.h>
#include <unistd.h>

#include "gadget/mounts.h"
#include "gadget/sysfs.h"
#include "selftest/unit/gadget/scratch.h"
#include "selftest/unit/suite.h"

static char path[SYSFS_PATH_SIZE], found[SYSFS_PATH_SIZE], name[SYSFS_NAME_SIZE];

static void expect_next(const char *prefix, const char *expected)
{
	ck_assert_int_eq(sysfs_next(path, prefix, name), *expected != '\0');
	ck_assert_str_eq(name, expected);
}

START_TEST(entries_come_in_order_though_they_are_unlinked_on_the_way)
{
	scratch_write("g[1]/ffs.b", "");
	scratch_write("g[1]/acm.0", "");
	scratch_write("g[1]/ffs.a", "");
	sysfs_path(path, scratch, "g[1]");
	expect_next("ffs.", "ffs.a");
	ck_assert_int_eq(unlink(sysfs_path(found, path, name)), 0);
	expect_next("ffs.", "ffs.b");
	expect_next("ffs.", "");
	expect_next("", "acm.0");
	sysfs_path(path, scratch, "missing");
	expect_next("", "");
}
END_TEST

START_TEST(mounts_are_found_by_type_and_by_directory)
{
	char table[2 * SYSFS_PATH_SIZE];

	snprintf(table, sizeof(table),
		 "short\n"
		 "none /my\\040config\\134 configfs rw 0 0\n"
		 "other /proc functionfs rw 0 0\n"
		 "adb %s functionfs rw 0 0\n",
		 scratch);
	scratch_write("mounts", table);
	mounts_table = sysfs_path(path, scratch, "mounts");
	ck_assert(mounts_find("configfs", NULL, found));
	ck_assert_str_eq(found, "/my config\\");
	ck_assert(mounts_find("functionfs", path, found));
	ck_assert_str_eq(found, "adb");
	ck_assert(!mounts_find("configfs", path, found));
	ck_assert(!mounts_find("config", NULL, found));
	ck_assert_int_eq(unlink(path), 0);
	ck_assert(!mounts_find("configfs", NULL, found));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, scratch_make, scratch_remove);
	tcase_add_test(tests, entries_come_in_order_though_they_are_unlinked_on_the_way);
	tcase_add_test(tests, mounts_are_found_by_type_and_by_directory);
}
