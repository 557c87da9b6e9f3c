/* sink:N discards N bytes and source:N sends N zeros, to measure a link by itself. */
#include <stdlib.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/core/module.h"
#include "adbd/core/service.h"

#define CHUNK_SIZE (256 * KIB)

static uint8_t chunk[CHUNK_SIZE];

static uint64_t byte_count(const struct service_request *request)
{
	uint64_t count = 0;

	parse_number(request->argument, UINT64_MAX, &count);
	return count;
}

static size_t next_chunk(uint64_t left)
{
	return left < CHUNK_SIZE ? (size_t)left : CHUNK_SIZE;
}

static int run_sink(const struct service_request *request)
{
	ssize_t count;

	for (uint64_t left = byte_count(request); left; left -= (uint64_t)count) {
		count = read(STDIN_FILENO, chunk, next_chunk(left));
		if (count <= 0)
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}

static int run_source(const struct service_request *request)
{
	for (uint64_t left = byte_count(request); left; left -= next_chunk(left)) {
		if (write_all(STDOUT_FILENO, chunk, next_chunk(left)) < 0)
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}

static void open_counted(struct stream *stream, const struct service_request *request)
{
	uint64_t count;

	if (parse_number(request->argument, UINT64_MAX, &count) < 0)
		service_decline(stream, request, "expected a number of bytes");
	else
		service_fork(stream, request);
}

static const struct service services[] = {
	{ .name = "sink",
	  .group = "speed-test",
	  .open = open_counted,
	  .child = run_sink,
	  .bulk = true },
	{ .name = "source",
	  .group = "speed-test",
	  .open = open_counted,
	  .child = run_source,
	  .bulk = true },
	{ 0 },
};

const struct module speed_test_module = { .services = services };
