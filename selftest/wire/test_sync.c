/* The sync protocol: its records, pipelining, and what a stock client never sends. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "selftest/unit/seeded.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/sync_session.h"

#define GIB ((uint64_t)1 << 30)

static struct host_sync_stat stat_of(const char *id, const char *path)
{
	struct host_sync_stat status;

	ck_sync(host_sync_stat(session.sync, id, path, &status));
	return status;
}

/* Reads a whole listing, and returns the entry for `name`; its mode is 0 if there is none. */
static struct host_sync_stat listed(const char *id, const char *path, const char *name)
{
	struct host_sync_stat found = { 0 };
	struct host_sync_entry entry;
	int result;

	ck_sync(host_sync_request(session.sync, id, path));
	while ((result = host_sync_read_entry(session.sync, id, &entry)) > 0) {
		if (strcmp(entry.name, name) == 0)
			found = entry.stat;
	}
	ck_sync(result);
	return found;
}

START_TEST(stat_describes_files_and_links)
{
	struct host_sync_stat got;
	struct stat real;

	session_start(NULL);
	session_write_file("file", "12345");
	ck_assert_int_eq(symlink("file", "link"), 0);
	ck_assert_int_eq(stat("file", &real), 0);
	got = stat_of("STA2", "link");
	ck_assert(got.dev == real.st_dev && got.ino == real.st_ino && got.mode == real.st_mode);
	ck_assert(got.nlink == 1 && got.uid == real.st_uid && got.gid == real.st_gid);
	ck_assert(got.size == 5 && got.mtime == real.st_mtime && got.ctime == real.st_ctime);
	ck_assert(S_ISLNK(stat_of("LST2", "link").mode));
	ck_assert(S_ISLNK(stat_of("STAT", "link").mode));
	ck_assert_uint_eq(stat_of("STAT", "file").size, 5);
	ck_assert_uint_eq(stat_of("STAT", "missing").mode, 0);
	ck_assert_uint_eq(stat_of("STA2", "missing").error, 2);
	ck_assert_uint_eq(stat_of("LST2", "file/below").error, 20);
	session_stop();
}
END_TEST

START_TEST(listing_ends_with_a_full_size_done)
{
	const char *id = _i ? "LIS2" : "LIST";

	session_start(NULL);
	session_write_file("file", "12345");
	ck_assert_int_eq(symlink("missing", "link"), 0);
	ck_assert_uint_eq(listed(id, ".", "file").size, 5);
	ck_assert(S_ISLNK(listed(id, ".", "link").mode));
	ck_assert_uint_eq(listed(id, "missing", ".").mode, 0);
	ck_assert_uint_eq(listed(id, "file", ".").mode, 0);
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(sizes_have_64_bits)
{
	static const uint64_t sizes[] = { 2 * GIB, 4 * GIB - 1, 4 * GIB, 4 * GIB + 1 };

	session_start(NULL);
	session_write_file("huge", "");
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		ck_assert_int_eq(truncate("huge", (off_t)sizes[i]), 0);
		ck_assert_uint_eq(stat_of("STA2", "huge").size, sizes[i]);
		ck_assert_uint_eq(listed("LIS2", ".", "huge").size, sizes[i]);
		ck_assert_uint_eq(stat_of("STAT", "huge").size, (uint32_t)sizes[i]);
	}
	session_stop();
}
END_TEST

START_TEST(upload_is_sync_and_quit_closes)
{
	session_start("--services=sync");
	session.sync = fixture_open(session.link, "upload");
	ck_sync(session_push("file", "text"));
	session_assert_file("file", "text");
	ck_sync(host_sync_send(session.sync, "QUIT", 0, NULL));
	session_assert_closed();
	session_stop();
}
END_TEST

/* In two packets, a host's delayed TCP acknowledgement would cost 40 ms for each file. */
START_TEST(small_file_comes_in_one_packet_with_its_done)
{
	const size_t size = 4 * KIB, header_size = 8;
	uint8_t first;

	session_start(NULL);
	session_write_file("file", "");
	ck_assert_int_eq(truncate("file", (off_t)size), 0);
	ck_sync(host_sync_begin_pull(session.sync, "RECV", "file", 0));
	ck_sync(host_stream_read_all(session.sync, &first, 1));
	ck_assert_uint_eq(1 + session.sync->unread, size + 2 * header_size);
	session_stop();
}
END_TEST

START_TEST(requests_may_be_split_at_any_byte)
{
	struct buffer requests = { 0 }, content = { 0 };
	struct host_sync_stat status;

	session_start(NULL);
	session_add_push(&requests, "a", SESSION_FILE, "first");
	session_add_push(&requests, "b", SESSION_LINK, "a");
	ck_sync(host_sync_record(&requests, "STA2", 1, "b"));
	ck_sync(host_sync_record(&requests, "RCV2", 1, "b"));
	ck_sync(host_sync_record(&requests, "RCV2", 0, NULL));
	for (size_t i = 0; i < requests.length; i++)
		ck_sync(host_stream_write(session.sync, requests.data + i, 1));
	ck_sync(host_sync_read_status(session.sync));
	ck_sync(host_sync_read_status(session.sync));
	ck_sync(host_sync_read_stat(session.sync, "STA2", &status));
	ck_assert_uint_eq(status.size, 5);
	ck_assert_int_eq(host_sync_read_data(session.sync, &content), 1);
	ck_assert_int_eq(host_sync_read_data(session.sync, &content), 0);
	ck_assert_str_eq((char *)content.data, "first");
	buffer_free(&requests);
	buffer_free(&content);
	session_stop();
}
END_TEST

/* Large records are spliced and small ones copied, so their order is at stake. */
START_TEST(records_of_any_size_in_any_packets_make_the_file)
{
	const size_t size = 6 * MIB;
	struct buffer records = { 0 }, content = { 0 };
	uint8_t *sent = session_noise(size);
	uint64_t seed = (uint64_t)_i;

	session.daemon.tcp = _i & 1;
	session_start(NULL);
	for (size_t done = 0, count; done < size; done += count) {
		count = seeded_below(&seed, seeded_below(&seed, 3) ? HOST_SYNC_MAX_DATA + 1 : 3);
		count = min_size(count, size - done);
		ck_sync(host_sync_record(&records, "DATA", (uint32_t)count, sent + done));
	}
	ck_sync(host_sync_begin_push(session.sync, _i & 2 ? "SND2" : "SEND", "f", SESSION_FILE, 0));
	for (size_t count; records.length; buffer_consume(&records, count)) {
		count = min_size(1 + seeded_below(&seed, 100000), records.length);
		ck_sync(host_stream_write(session.sync, records.data, count));
	}
	ck_sync(host_sync_end_push(session.sync, 0));
	ck_sync(host_sync_read_status(session.sync));
	ck_sync(host_sync_pull(session.sync, "f", &content));
	ck_assert_uint_eq(content.length, size);
	ck_assert(memcmp(content.data, sent, size) == 0);
	buffer_free(&records);
	buffer_free(&content);
	free(sent);
	session_stop();
}
END_TEST

static void send_stats(size_t count)
{
	struct buffer requests = { 0 };
	int error = 0;

	/* The requests must outweigh what the pipe and the daemon's queue would hold for us. */
	for (size_t i = 0; i < count; i++)
		error |= host_sync_record(
			&requests, "LST2", 64,
			"a name that is long enough to make these requests weigh as "
			"much as real ones");
	ck_assert_int_eq(error, 0);
	error = host_stream_write(session.sync, requests.data, requests.length);
	ck_assert_msg(!error || error == -EPIPE, "%s", host_strerror(session.link, error));
	buffer_free(&requests);
}

static size_t count_stat_replies(size_t most)
{
	struct host_sync_stat status;
	size_t count = 0;

	while (count < most && host_sync_read_stat(session.sync, "LST2", &status) == 0)
		count++;
	return count;
}

START_TEST(stats_are_taken_while_no_reply_is_read)
{
	session_start(NULL);
	send_stats(100000);
	ck_assert_uint_eq(count_stat_replies(100000), 100000);
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(client_stuck_past_the_backlog_is_closed)
{
	session_start("--max-sync-backlog=128K");
	send_stats(100000);
	ck_assert_uint_lt(count_stat_replies(100000), 100000);
	session_assert_closed();
	fixture_await_log(&session.daemon, "max-sync-backlog");
	session_reopen();
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(path_over_the_limit_is_answered_in_kind)
{
	char path[HOST_SYNC_MAX_PATH + 2] = "";
	struct buffer content = { 0 };

	session_start(NULL);
	memset(path, '/', HOST_SYNC_MAX_PATH);
	ck_assert(S_ISDIR(stat_of("STA2", path).mode));
	path[HOST_SYNC_MAX_PATH] = '/';
	ck_assert_uint_eq(stat_of("STA2", path).error, 36);
	ck_assert_uint_eq(stat_of("STAT", path).mode, 0);
	ck_assert_uint_eq(listed("LIS2", path, ".").mode, 0);
	ck_sync_fails(host_sync_pull(session.sync, path, &content), "too long");
	ck_sync_fails(session_push(path, "text"), "too long");
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(failed_pull_leaves_the_stream_open)
{
	struct buffer content = { 0 };

	session_start(NULL);
	ck_sync_fails(host_sync_pull(session.sync, "missing", &content), "No such file");
	ck_sync_fails(host_sync_pull(session.sync, ".", &content), "Is a directory");
	ck_sync(host_sync_begin_pull(session.sync, "RCV2", "/dev/null", 0x100));
	ck_sync_fails(host_sync_read_data(session.sync, &content), "unknown flags");
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(failed_push_is_told_at_once_and_drained)
{
	uint8_t *noise = session_noise(4 * MIB);

	session_start(NULL);
	ck_sync(host_sync_begin_push(session.sync, "SND2", ".", SESSION_FILE, 0));
	ck_sync_fails(host_sync_read_status(session.sync), "Is a directory");
	ck_sync(host_sync_send_data(session.sync, noise, 4 * MIB));
	ck_sync(host_sync_end_push(session.sync, 0));
	ck_sync(session_push("next", "text"));
	ck_assert_str_eq(session_names("."), "next ");
	free(noise);
	session_stop();
}
END_TEST

static const struct {
	bool in_push;
	const char *id;
	uint32_t number;
	const char *words;
} malformed[] = {
	{ false, "WHAT", 0, "unknown sync request" },
	{ false, "DATA", 4, "unknown sync request" },
	{ false, "RECV", UINT32_MAX, "too long" },
	{ true, "DATA", HOST_SYNC_MAX_DATA + 1, "at most 65536" },
	{ true, "QUIT", 0, "expected DONE" },
};

START_TEST(malformed_record_costs_only_the_stream)
{
	struct buffer requests = { 0 };

	session_start(NULL);
	session_write_file("old", "old");
	session_add_push(&requests, "earlier", SESSION_FILE, "text");
	if (malformed[_i].in_push)
		ck_sync(host_sync_record(&requests, "SEND", 7, "old,420"));
	ck_sync(host_sync_record(&requests, malformed[_i].id, malformed[_i].number, NULL));
	session_send(&requests);
	ck_sync(host_sync_read_status(session.sync));
	ck_sync_fails(host_sync_read_status(session.sync), malformed[_i].words);
	session_assert_closed();
	ck_assert_str_eq(session_names("."), "earlier old ");
	session_assert_file("old", "old");
	session_reopen();
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(service_ends_with_its_stream_whatever_it_waits_for)
{
	int idle_end = -1;
	pid_t service;

	session_start(NULL);
	service = session_service_pid();
	ck_assert_int_eq(mkfifo("fifo", 0600), 0);
	if (_i >= 2)
		idle_end = open("fifo", O_RDWR | O_CLOEXEC);
	if (_i % 2) {
		ck_sync(host_sync_begin_pull(session.sync, "RECV", _i < 2 ? "/dev/zero" : "fifo",
					     0));
	} else {
		static const uint8_t more_than_fits[200 * KIB];

		ck_sync(host_sync_begin_push(session.sync, "SEND", "fifo", SESSION_FILE, 0));
		ck_sync(host_sync_send_data(session.sync, more_than_fits, sizeof(more_than_fits)));
	}
	session_reopen();
	session_await_exit(service);
	close(idle_end);
	session_stop();
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, stat_describes_files_and_links);
	tcase_add_loop_test(tests, listing_ends_with_a_full_size_done, 0, 2);
	tcase_add_test(tests, sizes_have_64_bits);
	tcase_add_test(tests, upload_is_sync_and_quit_closes);
	tcase_add_test(tests, small_file_comes_in_one_packet_with_its_done);
	tcase_add_test(tests, requests_may_be_split_at_any_byte);
	tcase_add_loop_test(tests, records_of_any_size_in_any_packets_make_the_file, 0, 4);
	tcase_add_test(tests, stats_are_taken_while_no_reply_is_read);
	tcase_add_test(tests, client_stuck_past_the_backlog_is_closed);
	tcase_add_test(tests, path_over_the_limit_is_answered_in_kind);
	tcase_add_test(tests, failed_pull_leaves_the_stream_open);
	tcase_add_test(tests, failed_push_is_told_at_once_and_drained);
	tcase_add_loop_test(tests, malformed_record_costs_only_the_stream, 0,
			    ARRAY_SIZE(malformed));
	tcase_add_loop_test(tests, service_ends_with_its_stream_whatever_it_waits_for, 0, 4);
}
