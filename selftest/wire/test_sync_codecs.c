/* Compressed transfers that go wrong, or that try to take the service's memory. */
#include <brotli/encode.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "selftest/unit/suite.h"
#include "selftest/wire/sync_session.h"

static const uint32_t codecs[] = { HOST_SYNC_BROTLI, HOST_SYNC_LZ4, HOST_SYNC_ZSTD };

static struct buffer pull_compressed(const char *path, uint32_t codec)
{
	struct buffer stream = { 0 };
	int result;

	ck_sync(host_sync_begin_pull(session.sync, "RCV2", path, codec));
	do {
		result = host_sync_read_data(session.sync, &stream);
	} while (result > 0);
	ck_sync(result);
	return stream;
}

/* Sends it in records of `step` bytes, and returns the status. */
static int push_stream(const char *path, uint32_t flags, const uint8_t *data, size_t length,
		       size_t step)
{
	ck_sync(host_sync_begin_push(session.sync, "SND2", path, SESSION_FILE, flags));
	for (size_t done = 0; done < length; done += step)
		ck_sync(host_sync_send_data(session.sync, data + done,
					    min_size(step, length - done)));
	ck_sync(host_sync_end_push(session.sync, 0));
	return host_sync_read_status(session.sync);
}

/* What is pushed to "sink" takes no room. */
static void start_with_sink(void)
{
	session_start(NULL);
	ck_assert_int_eq(symlink("/dev/zero", "sink"), 0);
}

START_TEST(empty_file_is_a_complete_stream)
{
	struct buffer stream;

	session_start(NULL);
	session_write_file("empty", "");
	stream = pull_compressed("empty", codecs[_i]);
	ck_assert_uint_gt(stream.length, 0);
	ck_sync(push_stream("copy", codecs[_i], stream.data, stream.length, 1));
	session_assert_file("copy", "");
	buffer_free(&stream);
	session_stop();
}
END_TEST

START_TEST(damaged_stream_keeps_the_old_file)
{
	uint32_t codec = codecs[_i];
	struct buffer stream;
	size_t length;

	session_start(NULL);
	session_write_file("new", "new text, new text, new text");
	session_write_file("old", "old");
	stream = pull_compressed("new", codec);
	length = stream.length;
	for (size_t cut = 0; cut < length; cut++)
		ck_sync_fails(push_stream("old", codec, stream.data, cut, MIB), "cut short");
	ck_sync(buffer_append(&stream, "x", 1));
	ck_sync_fails(push_stream("old", codec, stream.data, length + 1, MIB), "after its end");
	ck_sync_fails(push_stream("old", codec, stream.data, length + 1, length), "after its end");
	ck_sync_fails(push_stream("old", codec, (const uint8_t *)"\x11 no such stream", 16, MIB),
		      "corrupt");
	session_assert_file("old", "old");
	ck_assert_str_eq(session_names("."), "new old ");

	ck_sync(push_stream("old", codec, stream.data, length, 1));
	session_assert_file("old", "new text, new text, new text");
	buffer_free(&stream);
	session_stop();
}
END_TEST

START_TEST(memory_does_not_grow_with_what_a_record_expands_to)
{
	struct buffer stream;
	size_t before;

	/* The sanitizer would hold on to all that is freed. */
	ck_assert_int_eq(setenv("ASAN_OPTIONS", "quarantine_size_mb=0", 1), 0);
	start_with_sink();
	session_write_file("zeros", "");
	ck_assert_int_eq(truncate("zeros", 64 * MIB), 0);
	stream = pull_compressed("zeros", codecs[_i]);
	session_reopen();
	before = session_service_peak_kib();
	ck_sync(push_stream("sink", codecs[_i], stream.data, stream.length, MIB));
	ck_assert_uint_lt(session_service_peak_kib() - before, 16 * KIB);
	buffer_free(&stream);
	session_stop();
}
END_TEST

START_TEST(zstd_window_has_a_limit)
{
	/* The magic, a header with only a window, and a last block of three plain bytes. */
	uint8_t frame[] = { 0x28, 0xb5, 0x2f, 0xfd, 0, 0, 0x19, 0, 0, 'n', 'e', 'w' };

	session_start(NULL);
	frame[5] = (23 - 10) << 3;
	ck_sync(push_stream("file", HOST_SYNC_ZSTD, frame, sizeof(frame), MIB));
	session_assert_file("file", "new");
	frame[5]++;
	ck_sync_fails(push_stream("file", HOST_SYNC_ZSTD, frame, sizeof(frame), MIB), "window");
	session_stop();
}
END_TEST

static int push_brotli_zeros(int window_log)
{
	static uint8_t stream[64 * KIB];
	uint8_t *zeros = calloc(20, MIB);
	size_t length = sizeof(stream);

	ck_assert(BrotliEncoderCompress(2, window_log, BROTLI_MODE_GENERIC, 20 * MIB, zeros,
					&length, stream));
	free(zeros);
	return push_stream("sink", HOST_SYNC_BROTLI, stream, length, MIB);
}

START_TEST(brotli_window_has_a_limit)
{
	start_with_sink();
	ck_sync(push_brotli_zeros(23));
	ck_sync_fails(push_brotli_zeros(24), "window");
	session_stop();
}
END_TEST

START_TEST(two_codecs_at_once_are_refused)
{
	session_start(NULL);
	ck_sync_fails(
		push_stream("file", HOST_SYNC_LZ4 | HOST_SYNC_ZSTD, (const uint8_t *)"x", 1, 1),
		"more than one codec");
	session_assert_usable();
	session_stop();
}
END_TEST

START_TEST(codec_that_is_not_built_in_is_neither_advertised_nor_served)
{
	struct buffer content = { 0 };

	session_use_recovery_build();
	session_start(NULL);
	ck_assert(host_has_feature(session.link, "sendrecv_v2"));
	ck_assert(!host_has_feature(session.link, "sendrecv_v2_zstd"));
	ck_sync_fails(push_stream("file", HOST_SYNC_ZSTD, (const uint8_t *)"data", 4, 1),
		      "built without zstd");
	ck_sync(host_sync_begin_pull(session.sync, "RCV2", "/dev/null", HOST_SYNC_LZ4));
	ck_sync_fails(host_sync_read_data(session.sync, &content), "built without lz4");
	ck_assert_str_eq(session_names("."), "");
	session_assert_usable();
	session_stop();
}
END_TEST

void add_tests(TCase *tests)
{
	const int count = ARRAY_SIZE(codecs);

	tcase_add_loop_test(tests, empty_file_is_a_complete_stream, 0, count);
	tcase_add_loop_test(tests, damaged_stream_keeps_the_old_file, 0, count);
	tcase_add_loop_test(tests, memory_does_not_grow_with_what_a_record_expands_to, 0, count);
	tcase_add_test(tests, zstd_window_has_a_limit);
	tcase_add_test(tests, brotli_window_has_a_limit);
	tcase_add_test(tests, two_codecs_at_once_are_refused);
	tcase_add_test(tests, codec_that_is_not_built_in_is_neither_advertised_nor_served);
}
