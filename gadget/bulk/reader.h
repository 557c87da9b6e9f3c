/*
 * Chooses the reads to keep queued. A read ends only when it is full or a short packet comes, and
 * not every host ends a payload with one. So a read is either one USB packet long, or lies within
 * payload that has been announced.
 */
#pragma once

#include "gadget/bulk/request.h"

struct reader {
	struct request_queue queue;
	size_t packet_size;
	/* How many reads to queue for payload, and how many of one packet behind those. */
	size_t depth, spares;
};

/* Plans the reads that are missing, given the payload still `expected`. Returns 0 or -ENOMEM. */
int reader_plan(struct reader *reader, size_t expected);

/*
 * Whether the payload could end inside a longer read, unnoticed. Reads that were queued for a host
 * that has gone can be like that.
 */
bool reader_may_hang(const struct reader *reader, size_t expected);
