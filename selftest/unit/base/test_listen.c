/* What the listen setting accepts, and what it says about the rest. */
#include <fcntl.h>
#include <net/if.h>

#include "adbd/monitor/socket/listener.h"
#include "selftest/unit/suite.h"

#define FORTY "0123456789012345678901234567890123456789"
#define BAD_PORT "expected [ADDR:]PORT, with a port from 0 to 65535"
#define BAD_HOST "expected a numeric address or localhost before the port"
#define BAD_PATH "expected a path or @NAME of at most 107 bytes"

/* A SPEC, and either its address or what is wrong with it. */
static const char *const specs[][2] = {
	{ "vsock:5555", "5555" },
	{ "vsock:any", "expected a port number" },
	{ "tcp::5555", BAD_PORT },
	{ "tcp:[fe80::1%no-such-link]:5555", BAD_HOST },
	{ "unix:@", BAD_PATH },
	{ "unix:/" FORTY FORTY FORTY, BAD_PATH },
	{ "udp:5555", "expected tcp:[ADDR:]PORT, tls:[ADDR:]PORT, vsock:PORT or unix:PATH, "
		      "of a kind that is built in" },
};

START_TEST(a_spec_is_read_or_explained)
{
	char text[ADDRESS_TEXT_SIZE];
	const struct scheme *scheme;
	struct address address;
	const char *problem = scheme_parse(specs[_i][0], &scheme, &address);

	ck_assert_str_eq(problem ? problem : address_format(&address, text), specs[_i][1]);
}
END_TEST

START_TEST(a_link_local_address_keeps_its_interface)
{
	const struct scheme *scheme;
	struct address address;

	ck_assert_pstr_eq(scheme_parse("tls:[fe80::1%lo]:5555", &scheme, &address), NULL);
	ck_assert_uint_eq(address.ipv6.sin6_scope_id, if_nametoindex("lo"));
}
END_TEST

START_TEST(a_descriptor_that_cannot_be_served_is_closed)
{
	int fd = open("/dev/null", O_RDONLY | O_CLOEXEC);

	ck_assert_ptr_null(listener_adopt(fd, scheme_for_family(AF_UNIX)));
	ck_assert_int_eq(fcntl(fd, F_GETFD), -1);
	ck_assert(list_empty(&listeners));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_spec_is_read_or_explained, 0, ARRAY_SIZE(specs));
	tcase_add_test(tests, a_link_local_address_keeps_its_interface);
	tcase_add_test(tests, a_descriptor_that_cannot_be_served_is_closed);
}
