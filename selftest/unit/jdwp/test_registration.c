/* Registration messages in, items of track-app's list out. */
#include <errno.h>
#include <string.h>

#include "jdwp/protobuf.h"
#include "jdwp/registration.h"
#include "selftest/unit/suite.h"

#define BYTES(text) (text), sizeof(text) - 1
/* Every item below is for pid 300 and uid 7. */
#define PID "\x08\xac\x02"
#define UID "\x48\x07"

static void assert_item(const void *message, size_t length, const char *item, size_t item_length)
{
	struct jdwp_registration registration = { 0 };
	struct buffer list = { 0 };

	ck_assert_int_eq(jdwp_registration_parse(&registration, message, length), 0);
	ck_assert_int_eq(jdwp_registration_encode(&registration, 300, 7, &list), 0);
	ck_assert_uint_eq(list.length, 2 + item_length);
	ck_assert_uint_eq(list.data[0], 0x0a);
	ck_assert_uint_eq(list.data[1], item_length);
	ck_assert_mem_eq(list.data + 2, item, item_length);
	jdwp_registration_free(&registration);
	buffer_free(&list);
}

START_TEST(a_bare_pid_is_debuggable)
{
	const int32_t pid = 70000;

	assert_item(BYTES("1a2F"), BYTES(PID "\x10\x01" UID));
	assert_item(&pid, sizeof(pid), BYTES(PID "\x10\x01" UID));
}
END_TEST

START_TEST(reads_the_record)
{
	const uint64_t pid = 99;
	const int32_t name_length = 5;
	uint8_t record[32] = { [9] = 1, [16] = 'a', 'r', 'm', '6', '4', '?' };

	memcpy(record, &pid, sizeof(pid));
	memcpy(record + 12, &name_length, sizeof(name_length));
	assert_item(record, sizeof(record), BYTES(PID "\x18\x01\x22\005arm64" UID));
}
END_TEST

START_TEST(protobuf_keeps_its_details_but_not_its_claimed_identity)
{
	assert_item(BYTES("\x08\x01\x10\x01\x28\x0a\x32\x01n\x3a\x01p\x3a\x01q\x40\x01\x48\x63"),
		    BYTES(PID "\x10\x01\x32\x01n\x3a\x01p\x3a\x01q\x28\x0a\x40\x01" UID));
}
END_TEST

START_TEST(protobuf_of_an_older_forms_length_is_not_mistaken)
{
	assert_item(BYTES("\x08\x05\x18\x01"), BYTES(PID "\x18\x01" UID));
	assert_item(BYTES("\x08\x05\x18\x01\x32\032abcdefghijklmnopqrstuvwxyz"),
		    BYTES(PID "\x18\x01\x32\032abcdefghijklmnopqrstuvwxyz" UID));
}
END_TEST

START_TEST(unknown_fields_are_passed_over)
{
	assert_item(BYTES("\x08\x05\x50\x01\x5a\x01x\x65wxyz\x69stuvwxyz\x10\x01"),
		    BYTES(PID "\x10\x01" UID));
}
END_TEST

START_TEST(text_becomes_valid_utf8)
{
	assert_item(BYTES("\x08\x05\x32\x03\xff\xc3\xa9"), BYTES(PID "\x32\x06\\xff\xc3\xa9" UID));
}
END_TEST

START_TEST(one_process_cannot_fill_the_list)
{
	struct jdwp_registration registration = { 0 };
	struct buffer message = { 0 };
	char package[300];

	memset(package, 'p', sizeof(package));
	protobuf_put_number(&message, 1, 5);
	while (message.length < 3000)
		protobuf_put_bytes(&message, 7, package, sizeof(package));
	ck_assert_int_eq(jdwp_registration_parse(&registration, message.data, message.length), 0);
	ck_assert_uint_gt(registration.texts.length, 0);
	ck_assert_uint_lt(registration.texts.length, 512);
	jdwp_registration_free(&registration);
	buffer_free(&message);
}
END_TEST

static const char *const nonsense[] = {
	"",
	"hello, world",
	"\x10\x01",
	"\x08",
	"\x08\x85",
	"\x0a\x01x",
	"\x08\x05\x30\x01",
	"\x08\x05\x32\x02x",
	"\x08\x05\x32\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01",
	"\x08\x80\x80\x80\x80\x80\x80\x80\x80\x80\x80\x01",
	"\x08\x05\x53",
};

START_TEST(refuses_nonsense)
{
	struct jdwp_registration registration = { 0 };

	ck_assert_int_eq(jdwp_registration_parse(&registration, (const uint8_t *)nonsense[_i],
						 strlen(nonsense[_i])),
			 -EBADMSG);
	jdwp_registration_free(&registration);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_bare_pid_is_debuggable);
	tcase_add_test(tests, reads_the_record);
	tcase_add_test(tests, protobuf_keeps_its_details_but_not_its_claimed_identity);
	tcase_add_test(tests, protobuf_of_an_older_forms_length_is_not_mistaken);
	tcase_add_test(tests, unknown_fields_are_passed_over);
	tcase_add_test(tests, text_becomes_valid_utf8);
	tcase_add_test(tests, one_process_cannot_fill_the_list);
	tcase_add_loop_test(tests, refuses_nonsense, 0, ARRAY_SIZE(nonsense));
}
