/*
 * The seam between the USB logic and the kernel: the three endpoints of one function. FunctionFS
 * implements it, and so does the tests' faulty controller. No call blocks.
 */
#pragma once

#include <linux/usb/functionfs.h>

#include "gadget/bulk/request.h"

/* The most that one call submits or reaps. */
#define ENDPOINTS_MAX_BATCH 640

struct endpoints;

/* Each returns a count, or -errno. */
struct endpoints_ops {
	int (*read_events)(struct endpoints *endpoints, struct usb_functionfs_event *events,
			   size_t room);
	/* Turns down the control request that was just read. Success is -EL2HLT. */
	int (*stall)(struct endpoints *endpoints, const struct usb_ctrlrequest *setup);
	/* The bulk packet size in use. Fails while the endpoints are disabled. */
	int (*packet_size)(struct endpoints *endpoints);

	/*
	 * May take only the first few. Data to write is copied. A request that the controller
	 * refuses counts as taken, and can be reaped at once.
	 */
	int (*submit)(struct endpoints *endpoints, struct request **requests, size_t count);
	/* Gives completed requests in any order, with their `result` set. */
	int (*reap)(struct endpoints *endpoints, struct request **requests, size_t room);
	/* The request must still be reaped. Unsafe on older kernels: a last resort. */
	int (*cancel)(struct endpoints *endpoints, struct request *request);
};

struct endpoints {
	const struct endpoints_ops *ops;
};
