/* The arithmetic of pairing, and the arguments of `adbctl pair`. */
#include <errno.h>
#include <sodium.h>
#include <string.h>

#include "adbd/base/util.h"
#include "adbd/monitor/pairing/entropy.h"
#include "adbd/monitor/pairing/request.h"
#include "adbd/monitor/pairing/spake2.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/intercept.h"

/* What a host with the same password sends when its random bytes are all 0x11. */
#define HOST_MESSAGE "e24a22e895375f3449ee318faf0a57b6cbdc7e2cac90354f2e988316099c6615"

static const char *hex(const uint8_t *bytes, size_t length)
{
	static char text[129];

	return sodium_bin2hex(text, sizeof(text), bytes, length);
}

static void begin(struct spake2 *spake2)
{
	uint8_t password[6 + PAIRING_BINDING_SIZE] = "123456";
	uint8_t random[SPAKE2_RANDOM_SIZE];

	for (size_t i = 0; i < PAIRING_BINDING_SIZE; i++)
		password[6 + i] = (uint8_t)i;
	memset(random, 0x22, sizeof(random));
	ck_assert(spake2_begin(spake2, password, sizeof(password), random));
}

START_TEST(fixed_inputs_give_the_known_message_and_key)
{
	uint8_t host[SPAKE2_MESSAGE_SIZE], secret[SPAKE2_SECRET_SIZE], key[PAIRING_KEY_SIZE];
	struct spake2 spake2;

	begin(&spake2);
	ck_assert_str_eq(hex(spake2.message, sizeof(spake2.message)),
			 "e972fae2cb51943c37f0f2f1ad744fa092ea8802051e338df70f70a91f1e967b");
	sodium_hex2bin(host, sizeof(host), HOST_MESSAGE, strlen(HOST_MESSAGE), NULL, NULL, NULL);
	ck_assert(spake2_finish(&spake2, host, secret) && pairing_derive_key(key, secret));
	ck_assert_str_eq(hex(key, sizeof(key)), "d6b9ec542301342ce97cda5c45b30222");
}
END_TEST

START_TEST(a_message_that_is_no_point_is_refused)
{
	const uint8_t off_the_curve[SPAKE2_MESSAGE_SIZE] = { 2 };
	uint8_t secret[SPAKE2_SECRET_SIZE];
	struct spake2 spake2;

	begin(&spake2);
	ck_assert(!spake2_finish(&spake2, off_the_curve, secret));
}
END_TEST

START_TEST(a_qr_code_gives_name_and_code)
{
	char *words[] = { "--port=7", "WIFI:T:ADB;S:studio-a\\;b;H:x;P:p\\\\w!d;;", NULL };
	struct pairing_request request;

	ck_assert_ptr_null(pairing_request_parse(&request, words));
	ck_assert_str_eq(request.name, "studio-a;b");
	ck_assert_str_eq(request.code, "p\\w!d");
	ck_assert_uint_eq(address_port(&request.address), 7);
}
END_TEST

static struct {
	char *words[3];
	const char *problem;
} mistakes[] = {
	{ { "--port" }, "usage:" },
	{ { "--portal", "1" }, "usage:" },
	{ { "--port", "65536" }, "a port from" },
	{ { "--code", "12345" }, "6 to 128" },
	{ { "--code", "123:456" }, "without a colon" },
	{ { "--qr", "WIFI:T:WPA;S:home;P:secret;;" }, "QR code" },
	{ { "--qr", "WIFI:T:ADB;S:name;P:cut\\" }, "QR code" },
	{ { "--code", "WIFI:T:ADB;P:secret;;" }, "QR code" },
};

START_TEST(mistakes_are_named)
{
	struct pairing_request request;
	const char *problem = pairing_request_parse(&request, mistakes[_i].words);

	ck_assert(problem && strstr(problem, mistakes[_i].problem));
}
END_TEST

START_TEST(a_kernel_without_getrandom_does_not_hold_pairing_up)
{
	intercept(SYS_getrandom, 0, SECCOMP_RET_ERRNO | ENOSYS);
	ck_assert(entropy_is_ready());
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, fixed_inputs_give_the_known_message_and_key);
	tcase_add_test(tests, a_message_that_is_no_point_is_refused);
	tcase_add_test(tests, a_kernel_without_getrandom_does_not_hold_pairing_up);
	tcase_add_test(tests, a_qr_code_gives_name_and_code);
	tcase_add_loop_test(tests, mistakes_are_named, 0, ARRAY_SIZE(mistakes));
}
