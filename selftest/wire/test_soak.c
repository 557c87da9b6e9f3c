/*
 * Waves of mixed, checked work from several hosts, on top of many open streams. By default one
 * small wave; `make soak` sets SOAK_SECONDS, and runs waves of 1,000 streams for that long.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/clock.h"
#include "adbd/base/text.h"
#include "selftest/unit/seeded.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/mixed_work.h"

#define HOST_COUNT 4
#define SOAK_STREAMS 1000
#define QUICK_STREAMS 40
#define ECHO_SIZE 3000
#define DATA_SIZE (4 * MIB)
/* What libraries set up on first use, and how much the allocator's own leftovers vary. */
#define FIRST_USE_KIB 384
#define SWING_KIB 64

static struct fixture adbd;
static uint64_t seed = 1, seconds;
static uint8_t data[2 * DATA_SIZE];
static unsigned long long jobs_done, bytes_checked;

static void expect_echo(struct host_stream *stream, size_t number)
{
	uint8_t echo[ECHO_SIZE];

	ck_host(stream->link, host_stream_read_all(stream, echo, sizeof(echo)));
	ck_assert_msg(memcmp(echo, data + number, sizeof(echo)) == 0, "an echo differs");
}

static void do_some_job(struct host_link *host)
{
	struct mixed_work work = { .daemon = &adbd, .host = host };
	size_t kind;

	work.data = data + seeded_below(&seed, DATA_SIZE);
	work.length = 1 + seeded_below(&seed, DATA_SIZE >> seeded_below(&seed, 12));
	kind = seeded_below(&seed, MIXED_JOB_COUNT);
	ck_assert_msg(mixed_jobs[kind](&work), "job %llu failed: mixed_jobs[%zu], with %zu bytes",
		      jobs_done, kind, work.length);
	jobs_done++;
	bytes_checked += work.length;
}

/* Half of the streams are closed properly. The others end with their hosts. */
static void run_wave(size_t stream_count)
{
	static struct host_stream *streams[SOAK_STREAMS];
	struct host_link *hosts[HOST_COUNT];

	for (size_t i = 0; i < HOST_COUNT; i++)
		hosts[i] = fixture_connect(&adbd, &(struct host_options){ .delayed_ack = i % 2 });
	for (size_t i = 0; i < stream_count; i++) {
		streams[i] = fixture_open(hosts[i % HOST_COUNT], "exec:exec cat");
		ck_host(streams[i]->link, host_stream_write(streams[i], data + i, ECHO_SIZE));
	}
	for (size_t i = 0; i < stream_count; i++) {
		if (i % 2 == 0)
			do_some_job(hosts[seeded_below(&seed, HOST_COUNT)]);
		expect_echo(streams[i], i);
		if (seeded_below(&seed, 2))
			host_stream_close(streams[i]);
	}
	for (size_t i = 0; i < HOST_COUNT; i++)
		host_link_free(hosts[i]);
}

START_TEST(it_ends_as_it_began)
{
	uint64_t end = clock_ms() + seconds * 1000;
	size_t fds, idle_kib, first_kib = 0, last_kib = 0;

	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = (uint8_t)seeded_below(&seed, 256);
	adbd = (struct fixture){ .tcp = true, .authenticate = true };
	fixture_start(&adbd, NULL);
	fds = fixture_count_fds(&adbd);
	idle_kib = fixture_memory_kib(&adbd, "RssAnon");
	for (int wave = 1; wave == 1 || clock_ms() < end; wave++) {
		run_wave(seconds ? SOAK_STREAMS : QUICK_STREAMS);
		mixed_work_await_rest(&adbd, fds);
		last_kib = fixture_memory_kib(&adbd, "RssAnon");
		if (wave == 1)
			first_kib = last_kib;
		printf("# wave %d: %llu jobs, %llu MiB, %zu descriptors, %zu KiB (idle: %zu)\n",
		       wave, jobs_done, bytes_checked / MIB, fds, last_kib, idle_kib);
		fflush(stdout);
	}
	/* The quick run is under ASan, which holds on to freed memory but reports leaks itself. */
	if (seconds) {
		ck_assert_uint_le(first_kib, idle_kib + FIRST_USE_KIB);
		ck_assert_uint_le(last_kib, first_kib + SWING_KIB);
	}
	fixture_stop(&adbd);
}
END_TEST

void add_tests(TCase *tests)
{
	const char *asked = getenv("SOAK_SECONDS");

	if (asked && parse_number(asked, UINT32_MAX, &seconds) == 0)
		tcase_set_timeout(tests, (double)seconds + 600);
	tcase_add_test(tests, it_ends_as_it_began);
}
