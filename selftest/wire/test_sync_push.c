/* What a push does to the path it names, and the order in which pipelined pushes take effect. */
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "selftest/unit/suite.h"
#include "selftest/wire/sync_session.h"

static const char *const ways[] = { NULL, "--no-push-aside", "--no-push-flush" };

static mode_t mode_of(const char *path)
{
	struct stat status;

	ck_assert_int_eq(lstat(path, &status), 0);
	return status.st_mode;
}

static void expect_okays(int count)
{
	while (count--)
		ck_sync(host_sync_read_status(session.sync));
}

START_TEST(read_only_file_is_replaced_and_its_other_names_are_not)
{
	session_start(ways[_i]);
	session_write_file("file", "old");
	ck_assert_int_eq(link("file", "other"), 0);
	ck_assert_int_eq(chmod("file", 0444), 0);
	ck_sync(host_sync_push(session.sync, "file", S_IFREG | 06751, 0, "new", 3));
	session_assert_file("file", "new");
	session_assert_file("other", "old");
	ck_assert_uint_eq(mode_of("file"), S_IFREG | 0751);
	ck_assert_str_eq(session_names("."), "file other ");
	session_stop();
}
END_TEST

START_TEST(link_at_the_destination_is_replaced)
{
	static const char *const ends[] = { "file", "missing", "/dev/null", "." };

	session_start(ways[_i]);
	session_write_file("file", "old");
	for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
		ck_assert_int_eq(symlink(ends[i], "link"), 0);
		ck_sync(session_push("link", "new"));
		ck_assert(S_ISREG(mode_of("link")));
		session_assert_file("link", "new");
		ck_assert_int_eq(unlink("link"), 0);
	}
	session_assert_file("file", "old");
	ck_assert_str_eq(session_names("."), "file ");
	session_stop();
}
END_TEST

START_TEST(link_to_a_device_is_written_through)
{
	session_start(ways[_i]);
	ck_assert_int_eq(symlink("/dev/full", "link"), 0);
	ck_sync_fails(session_push("link", "new"), "No space left");
	ck_assert(S_ISLNK(mode_of("link")));
	session_stop();
}
END_TEST

START_TEST(bad_links_and_paths_change_nothing)
{
	static char text[300 * KIB];

	session_start(NULL);
	session_write_file("old", "old");
	ck_assert_int_eq(mkdir("directory", 0755), 0);
	memset(text, 'x', sizeof(text));
	ck_sync_fails(host_sync_push(session.sync, "old", SESSION_LINK, 0, "", 1), "empty");
	ck_sync_fails(host_sync_push(session.sync, "old", SESSION_LINK, 0, "a\0b", 3), "NUL");
	ck_sync_fails(host_sync_push(session.sync, "old", SESSION_LINK, 0, text, PATH_MAX), "long");
	ck_sync_fails(host_sync_push(session.sync, "old", SESSION_LINK, 0, text, sizeof(text)),
		      "long");
	ck_sync_fails(host_sync_push(session.sync, "directory", SESSION_LINK, 0, "a", 1),
		      "Is a directory");
	ck_sync_fails(session_push("new/", "text"), "Is a directory");
	ck_sync_fails(session_push("", "text"), "No such file");
	session_assert_file("old", "old");
	ck_assert_str_eq(session_names("."), "directory old ");
	session_stop();
}
END_TEST

START_TEST(name_that_is_too_long_leaves_no_new_directory)
{
	char path[512];

	session_start(ways[_i]);
	ck_assert_int_eq(mkdir("empty", 0755), 0);
	for (int as_directory = 0; as_directory < 2; as_directory++) {
		snprintf(path, sizeof(path), "empty/new//deep/%0300d%s", 0,
			 as_directory ? "/f" : "");
		ck_sync_fails(session_push(path, "text"), "too long");
		session_assert_usable();
		ck_assert_str_eq(session_names("empty"), "");
	}
	session_stop();
}
END_TEST

START_TEST(pipelined_requests_take_effect_in_order)
{
	struct buffer requests = { 0 }, content = { 0 };

	session_start(ways[_i]);
	ck_assert_int_eq(mkdir("real", 0755), 0);
	session_add_push(&requests, "twice", SESSION_FILE, "first");
	session_add_push(&requests, "twice", SESSION_FILE, "second");
	session_add_push(&requests, "file", SESSION_FILE, "text");
	session_add_push(&requests, "file/below", SESSION_FILE, "fails");
	session_add_push(&requests, "new/deep/file", SESSION_FILE, "text");
	session_add_push(&requests, "new", SESSION_FILE, "fails");
	session_add_push(&requests, "link", SESSION_LINK, "real");
	session_add_push(&requests, "link/through", SESSION_FILE, "text");
	session_add_push(&requests, "link", SESSION_FILE, "no link now");
	session_add_push(&requests, "link/through", SESSION_FILE, "fails");
	session_add_push(&requests, "last", SESSION_FILE, "pulled");
	ck_sync(host_sync_record(&requests, "RECV", 4, "last"));
	session_send(&requests);

	expect_okays(3);
	ck_sync_fails(host_sync_read_status(session.sync), "Not a directory");
	expect_okays(1);
	ck_sync_fails(host_sync_read_status(session.sync), "Is a directory");
	expect_okays(3);
	ck_sync_fails(host_sync_read_status(session.sync), "Not a directory");
	expect_okays(1);
	ck_assert_int_eq(host_sync_read_data(session.sync, &content), 1);
	ck_assert_str_eq((char *)content.data, "pulled");
	session_assert_file("twice", "second");
	session_assert_file("real/through", "text");
	ck_assert_str_eq(session_names("."), "file last link new real twice ");
	buffer_free(&content);
	session_stop();
}
END_TEST

START_TEST(status_comes_while_the_next_request_is_unfinished)
{
	struct buffer requests = { 0 };
	size_t first, cut;

	session_start(NULL);
	session_add_push(&requests, "a", SESSION_FILE, "first");
	first = requests.length;
	session_add_push(&requests, "b", SESSION_FILE, "second");
	/* In the request, after it, in the data, and in DONE. */
	cut = first + (size_t[]){ 3, 15, 25, 33 }[_i];
	ck_sync(host_stream_write(session.sync, requests.data, cut));
	expect_okays(1);
	ck_assert_str_eq(session_names("."), "a ");
	buffer_consume(&requests, cut);
	session_send(&requests);
	expect_okays(1);
	session_assert_file("b", "second");
	session_stop();
}
END_TEST

START_TEST(long_pipeline_works_with_few_descriptors)
{
	struct buffer requests = { 0 };
	char name[32];

	if (_i)
		ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 40, 40 }), 0);
	session_start(NULL);
	for (int round = 0; round < 2; round++) {
		for (int i = 0; i < 150; i++) {
			snprintf(name, sizeof(name), "%d/%d", i / 50, i);
			session_add_push(&requests, name, SESSION_FILE, round ? name : "old");
		}
		session_send(&requests);
		expect_okays(150);
	}
	for (int i = 0; i < 150; i++) {
		snprintf(name, sizeof(name), "%d/%d", i / 50, i);
		session_assert_file(name, name);
	}
	session_stop();
}
END_TEST

START_TEST(whole_files_are_kept_when_the_client_leaves_without_their_status)
{
	struct buffer requests = { 0 };
	pid_t service;

	session_start(NULL);
	service = session_service_pid();
	session_add_push(&requests, "whole", SESSION_FILE, "text");
	session_add_push(&requests, "cut", SESSION_FILE, "text");
	requests.length--;
	session_send(&requests);
	session_reopen();
	session_await_exit(service);
	ck_assert_str_eq(session_names("."), "whole ");
	session_stop();
}
END_TEST

void add_tests(TCase *tests)
{
	const int count = ARRAY_SIZE(ways);

	tcase_add_loop_test(tests, read_only_file_is_replaced_and_its_other_names_are_not, 0,
			    count);
	tcase_add_loop_test(tests, link_at_the_destination_is_replaced, 0, count);
	tcase_add_loop_test(tests, link_to_a_device_is_written_through, 0, count);
	tcase_add_test(tests, bad_links_and_paths_change_nothing);
	tcase_add_loop_test(tests, name_that_is_too_long_leaves_no_new_directory, 0, count);
	tcase_add_loop_test(tests, pipelined_requests_take_effect_in_order, 0, count);
	tcase_add_loop_test(tests, status_comes_while_the_next_request_is_unfinished, 0, 4);
	tcase_add_loop_test(tests, long_pipeline_works_with_few_descriptors, 0, 2);
	tcase_add_test(tests, whole_files_are_kept_when_the_client_leaves_without_their_status);
}
