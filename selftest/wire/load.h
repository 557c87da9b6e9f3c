/* Streams that stall on purpose, for the tests of back-pressure and of the limits. */
#pragma once

#include "selftest/wire/fixture.h"

/* A stream to a socket that nobody reads. `reader` gets its other end, unless it is NULL. */
struct host_stream *load_open_held(struct fixture *fixture, struct host_link *link, int *reader);

/* Asserts that a byte comes back from `echo`, a stream to cat. */
void load_assert_echoes(struct host_stream *echo);

/* Writes until the daemon grants no more or closes the stream. Returns how many bytes went. */
size_t load_fill(struct host_stream *stream, struct host_stream *echo);
