/* Bulk requests, and the queue of them that each endpoint has. */
#pragma once

#include <errno.h>
#include <libaio.h>
#include <stdint.h>

#include "adbd/base/list.h"
#include "gadget/bulk/messages.h"

/* What some vendors' drivers say in a suspend. It is not in errno.h. */
#define KERNEL_ENOTSUPP 524

enum request_state {
	REQUEST_PLANNED,
	REQUEST_SUBMITTED,
	REQUEST_DONE,
	/* Submitted for a connection that has ended. The kernel may still use its buffer. */
	REQUEST_ORPHANED,
	/* An orphan whose queue has been freed. */
	REQUEST_STRAY,
};

struct request {
	struct list node;
	enum request_state state;
	bool is_write;
	uint8_t *data;
	size_t length;
	/* Once done: the bytes moved, or -errno. */
	int result;
	/* How many suspends had been reported when it was submitted. */
	unsigned int suspends;

	/* For writes: what it is part of. */
	enum {
		PART_BARE_HEADER,
		PART_HEADER,
		PART_FIRST_DATA,
		PART_LATER_DATA
	} part;
	unsigned int batch;
	/* For orphaned writes: it could still reach a host, and is more than a bare header. */
	bool harmful;

	struct iocb control;
	size_t storage_size;
	uint8_t storage[];
};

struct request_queue {
	/* In the order of the byte stream. */
	struct list active;
	size_t count;
	struct list orphans;
	struct list unused;
	/* The longest request to plan. */
	size_t request_size;
};

static inline struct request *request_at(const struct list *node)
{
	return container_of(node, struct request, node);
}

/* Whether the controller turned the request away, so that it moved nothing and can be repeated. */
bool request_was_refused(const struct request *request);

static inline bool request_is_large(const struct request *request)
{
	return HAS_LARGE_REQUESTS && request->length > CABLE_SAFE_REQUEST_SIZE;
}

/* Whether it was turned away, and one of the safe size might not be. */
bool request_was_too_large(const struct request *request);

/* Whether the host's clear-halt failed it. dwc3 says EPIPE in Linux 6.1, but ECONNRESET in 5.10. */
static inline bool is_cleared_halt(int result)
{
	return result == -EPIPE || result == -ECONNRESET;
}

void request_queue_init(struct request_queue *queue, size_t request_size);

/* Requests that the kernel still has move to `strays`, as it may yet write to them. */
void request_queue_free(struct request_queue *queue, struct list *strays);
void request_free_stray(struct request *request);

/* Appends a planned request with its own buffer of `size` bytes. NULL if out of memory. */
struct request *request_queue_add(struct request_queue *queue, size_t size);

/* The oldest active request, or NULL. */
struct request *request_queue_first(const struct request_queue *queue);

/* Takes back an active request that is not in the kernel, or an orphan that has completed. */
void request_queue_release(struct request_queue *queue, struct request *request);

/* Leaves no active request: those in the kernel become orphans. */
void request_queue_abandon(struct request_queue *queue);

/* Stores the planned requests in `batch`, and returns how many. */
size_t request_queue_planned(const struct request_queue *queue, struct request **batch);
