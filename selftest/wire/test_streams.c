/* What this daemon promises about streams, beyond the conformance checks. */
#include "selftest/unit/suite.h"
#include "selftest/wire/fixture.h"

START_TEST(source_delivers_its_bytes)
{
	struct fixture daemon = { .tcp = _i & 1 };
	struct buffer reply = { 0 };
	struct host_link *link;

	fixture_start(&daemon, NULL);
	link = fixture_connect(&daemon, &(struct host_options){ .delayed_ack = _i & 2 });
	ck_host(link, host_request(link, "source:5000000", &reply));
	ck_assert_uint_eq(reply.length, 5000000);
	ck_host(link,
		host_stream_write(fixture_open(link, "sink:5000000"), reply.data, reply.length));
	buffer_free(&reply);
	host_link_free(link);
	fixture_stop(&daemon);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, source_delivers_its_bytes, 0, 4);
}
