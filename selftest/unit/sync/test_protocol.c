/* Sync requests and records, as bytes. */
#include <errno.h>
#include <string.h>

#include "adbd/base/bytes.h"
#include "adbd/base/util.h"
#include "selftest/unit/suite.h"
#include "services/sync/protocol.h"

static const uint8_t send_v2[] = "SND2\3\0\0\0a,bSND2\xa4\x81\0\0\4\0\0\x80";
#define SEND_V2_SIZE (sizeof(send_v2) - 1)

START_TEST(partial_request_asks_for_more)
{
	struct sync_request request;

	for (size_t cut = 0; cut < SEND_V2_SIZE; cut++)
		ck_assert_int_eq(sync_request_parse(&request, send_v2, cut),
				 cut < SYNC_HEADER_SIZE ? SYNC_HEADER_SIZE : SEND_V2_SIZE);
}
END_TEST

START_TEST(second_version_has_its_mode_and_flags_apart)
{
	struct sync_request request;
	uint8_t bytes[SEND_V2_SIZE];

	ck_assert_int_eq(sync_request_parse(&request, send_v2, SEND_V2_SIZE), SEND_V2_SIZE);
	ck_assert_str_eq(request.path, "a,b");
	ck_assert_uint_eq(request.mode, 0100644);
	ck_assert_uint_eq(request.flags, SYNC_FLAG_ZSTD | SYNC_FLAG_DRY_RUN);
	ck_assert_int_eq(request.error, 0);

	memcpy(bytes, send_v2, sizeof(bytes));
	bytes[9] = '\0';
	ck_assert_int_eq(sync_request_parse(&request, bytes, sizeof(bytes)), SEND_V2_SIZE);
	ck_assert_str_eq(request.problem, "the path contains a NUL");
	bytes[11] = 'X';
	ck_assert_int_eq(sync_request_parse(&request, bytes, sizeof(bytes)), -EPROTO);
}
END_TEST

static const struct {
	const char *text, *path;
	uint32_t mode;
} sends[] = {
	{ "a,33188", "a", 0100644 }, { "a,b,0755", "a,b", 0755 },
	{ "a,0x1ff", "a", 0777 },    { "a", NULL, 0 },
	{ "a,", NULL, 0 },	     { "a,-1", NULL, 0 },
	{ "a,12x", NULL, 0 },	     { "a,4294967296", NULL, 0 },
};

START_TEST(first_version_splits_at_the_last_comma)
{
	size_t length = strlen(sends[_i].text), size = SYNC_HEADER_SIZE + length;
	struct sync_request request;
	uint8_t bytes[64];

	sync_put_header(bytes, SYNC_SEND, (uint32_t)length);
	memcpy(bytes + SYNC_HEADER_SIZE, sends[_i].text, length);
	ck_assert_int_eq(sync_request_parse(&request, bytes, size), size);
	ck_assert_int_eq(request.error, sends[_i].path ? 0 : -EINVAL);
	ck_assert_uint_eq(request.mode, sends[_i].mode);
	if (sends[_i].path)
		ck_assert_str_eq(request.path, sends[_i].path);
}
END_TEST

START_TEST(errors_have_generic_numbers_and_nothing_else)
{
	static const int cases[][2] = {
		{ ELOOP, 40 }, { EOVERFLOW, 75 }, { ENXIO, 5 }, { EDQUOT, 5 }
	};
	static const uint8_t zeros[SYNC_STAT_V2_SIZE];
	uint8_t record[SYNC_STAT_V2_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		memset(record, 0xff, sizeof(record));
		sync_put_stat_v2(record, SYNC_STA2, NULL, -cases[i][0]);
		ck_assert_uint_eq(get_le32(record + 4), cases[i][1]);
		ck_assert_mem_eq(record + 8, zeros, sizeof(record) - 8);
	}
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, partial_request_asks_for_more);
	tcase_add_test(tests, second_version_has_its_mode_and_flags_apart);
	tcase_add_loop_test(tests, first_version_splits_at_the_last_comma, 0, ARRAY_SIZE(sends));
	tcase_add_test(tests, errors_have_generic_numbers_and_nothing_else);
}
