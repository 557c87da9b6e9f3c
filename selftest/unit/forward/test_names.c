/* The names of sockets, and the requests of `adb reverse`. */
#include <stdio.h>
#include <string.h>

#include "adbd/base/util.h"
#include "selftest/unit/suite.h"
#include "services/forward/reverse_request.h"

static const struct {
	const char *scheme, *text, *address;
} addresses[] = {
	{ "localabstract", "a:b,c", "@a:b,c" },
	{ "localabstract", "@x", "@@x" },
	{ "localreserved", "zygote", "/dev/socket/zygote" },
	{ "local", "zygote", "/dev/socket/zygote" },
	{ "localfilesystem", "/run/x", "/run/x" },
	{ "localfilesystem", "@x", "./@x" },
	{ "local-stream", "@x", "@x" },
	{ "local-dgram", "/dev/log", "/dev/log" },
	{ "vsock", "3:70000", "3:70000" },
};

START_TEST(reads_an_address)
{
	char text[ADDRESS_TEXT_SIZE];
	struct endpoint endpoint;

	ck_assert_ptr_null(
		endpoint_parse_target(&endpoint, addresses[_i].scheme, addresses[_i].text));
	ck_assert_str_eq(address_format(&endpoint.address, text), addresses[_i].address);
}
END_TEST

static const struct {
	const char *text, *host;
} hosts[] = {
	{ "80", "" },
	{ "localhost:80", "localhost" },
	{ "board.example:80", "board.example" },
	{ "[::1]:80", "::1" },
	{ "80:127.0.0.2", "127.0.0.2" },
};

START_TEST(reads_a_host_and_a_port)
{
	struct endpoint endpoint;

	ck_assert_ptr_null(endpoint_parse_target(&endpoint, "tcp", hosts[_i].text));
	ck_assert_str_eq(endpoint.host, hosts[_i].host);
	ck_assert_uint_eq(endpoint.port, 80);
}
END_TEST

static const struct {
	const char *scheme, *text, *problem;
} bad_targets[] = {
	{ "tcp", "", "expected [HOST:]PORT" },	  { "tcp", "65536", "expected [HOST:]PORT" },
	{ "tcp", "-1", "expected [HOST:]PORT" },  { "udp", "0", "port 0" },
	{ "local", "", "expected the name" },	  { "local-stream", "@", "expected the name" },
	{ "vsock", "5555", "expected CID:PORT" }, { "vsock", "3:0", "above 0" },
	{ "vsock", "4294967296:1", "CID" },	  { "vsock", "00000000000000001:1", "CID" },
	{ "smoke", "1", "unknown kind" },
};

START_TEST(names_what_is_wrong_with_a_target)
{
	struct endpoint endpoint;
	const char *problem =
		endpoint_parse_target(&endpoint, bad_targets[_i].scheme, bad_targets[_i].text);

	ck_assert_ptr_nonnull(problem);
	ck_assert_msg(strstr(problem, bad_targets[_i].problem), "%s", problem);
}
END_TEST

START_TEST(a_name_is_never_cut_short)
{
	char name[300] = { 0 };
	struct endpoint endpoint;

	for (size_t length = 1; length < sizeof(name); length++) {
		name[length - 1] = 'x';
		ck_assert_int_eq(!endpoint_parse(&endpoint, "localabstract", name), length <= 107);
		ck_assert_int_eq(!endpoint_parse(&endpoint, "localreserved", name), length <= 95);
	}
}
END_TEST

START_TEST(reads_a_reverse_request)
{
	struct reverse_request request;

	ck_assert_ptr_null(reverse_request_parse(&request, "forward:norebind:tcp:0;any: thing"));
	ck_assert_int_eq(request.verb, REVERSE_ADD);
	ck_assert(!request.may_rebind);
	ck_assert_str_eq(request.name, "tcp:0");
	ck_assert_str_eq(request.destination, "any: thing");
	ck_assert_ptr_null(reverse_request_parse(&request, "killforward:tcp:1"));
	ck_assert_int_eq(request.verb, REVERSE_REMOVE);
	ck_assert_str_eq(request.name, "tcp:1");
}
END_TEST

static const char *const bad_requests[] = {
	"",
	"list",
	"killforward:",
	"killforward-all:x",
	"forward:tcp:1",
	"forward:tcp:1;",
	"forward:;tcp:1",
	"forward:tcp;tcp:1",
	"forward:tcp:1;a;b",
	"forward:tcp:1;*a",
	"forward:tcp:1;a\nb",
	"forward:udp:1;tcp:1",
	"forward:dev:/dev/null;tcp:1",
};

START_TEST(refuses_a_malformed_request)
{
	struct reverse_request request;

	ck_assert_ptr_nonnull(reverse_request_parse(&request, bad_requests[_i]));
}
END_TEST

START_TEST(a_destination_is_whole_or_refused)
{
	struct reverse_request request;
	char text[300];

	snprintf(text, sizeof(text), "forward:tcp:1;%0255d", 0);
	ck_assert_ptr_null(reverse_request_parse(&request, text));
	ck_assert_uint_eq(strlen(request.destination), 255);
	snprintf(text, sizeof(text), "forward:tcp:1;%0256d", 0);
	ck_assert_str_eq(reverse_request_parse(&request, text),
			 "a socket's name is over 255 bytes");
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, reads_an_address, 0, ARRAY_SIZE(addresses));
	tcase_add_loop_test(tests, reads_a_host_and_a_port, 0, ARRAY_SIZE(hosts));
	tcase_add_loop_test(tests, names_what_is_wrong_with_a_target, 0, ARRAY_SIZE(bad_targets));
	tcase_add_test(tests, a_name_is_never_cut_short);
	tcase_add_test(tests, reads_a_reverse_request);
	tcase_add_loop_test(tests, refuses_a_malformed_request, 0, ARRAY_SIZE(bad_requests));
	tcase_add_test(tests, a_destination_is_whole_or_refused);
}
