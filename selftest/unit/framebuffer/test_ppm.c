/* What a capture command may write, and what is refused. */
#include <errno.h>
#include <string.h>

#include "selftest/unit/suite.h"
#include "services/framebuffer/ppm.h"

static const char *const good[] = {
	"P6\n2 1\n255\n\n \tABC",
	"P6 2 1 255 \n \tABC",
	"P6\r\n# made by a tool\r\n2\t1 # wide\n255\n\n \tABC",
	"P6\n2 1\n255\n\n \tABCP6 and a second picture",
};

static const struct {
	const char *text;
	int error;
	const char *problem;
} bad[] = {
	{ "\x89PNG", -EINVAL, "not a binary PPM" },
	{ "P3\n1 1\n255\n0 0 0", -EINVAL, "not a binary PPM" },
	{ "P6\n-1 1\n", -EINVAL, "not a binary PPM" },
	{ "P6\n1x1\n", -EINVAL, "not a binary PPM" },
	{ "P6\n4294967297 1\n255\nabc", -EINVAL, "not a binary PPM" },
	{ "P6\n0 1\n255\n", -EINVAL, "empty" },
	{ "P6\n65536 65536\n255\n", -EFBIG, "over the limit" },
	{ "P6\n8193 8192\n255\n", -EFBIG, "over the limit" },
	{ "P6\n1 1\n65535\nabcdef", -ENOTSUP, "up to 65535" },
};

static int decode(struct picture *picture, const char *text, size_t length)
{
	return ppm_decode(picture, (const uint8_t *)text, length);
}

START_TEST(pixels_may_look_like_white_space)
{
	struct picture picture = { 0 };

	ck_assert_int_eq(decode(&picture, good[_i], strlen(good[_i])), 0);
	ck_assert_uint_eq(picture.width, 2);
	ck_assert_uint_eq(picture.height, 1);
	ck_assert_mem_eq(picture.pixels, "\n \t\377ABC\377", 8);
	picture_free(&picture);
}
END_TEST

START_TEST(every_beginning_asks_for_more)
{
	struct picture picture = { 0 };

	for (size_t length = 0; length < strlen(good[2]); length++)
		ck_assert_int_eq(decode(&picture, good[2], length), -EAGAIN);
	ck_assert_ptr_null(picture.pixels);
}
END_TEST

START_TEST(refusal_names_the_cause)
{
	struct picture picture = { 0 };

	ck_assert_int_eq(decode(&picture, bad[_i].text, strlen(bad[_i].text)), bad[_i].error);
	ck_assert_ptr_nonnull(strstr(picture.problem, bad[_i].problem));
}
END_TEST

START_TEST(endless_comment_is_refused)
{
	char text[5000] = "P6 #";
	struct picture picture = { 0 };

	ck_assert_int_eq(decode(&picture, text, sizeof(text)), -EINVAL);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, pixels_may_look_like_white_space, 0, ARRAY_SIZE(good));
	tcase_add_test(tests, every_beginning_asks_for_more);
	tcase_add_loop_test(tests, refusal_names_the_cause, 0, ARRAY_SIZE(bad));
	tcase_add_test(tests, endless_comment_is_refused);
}
