/* One host's connection, as services and gates see it. */
#pragma once

#include "adbd/core/transport.h"

struct report;

/* Whether every packet is logged. May be changed at any time. */
extern bool link_tracing;

struct transport *link_transport(const struct link *link);

/* The most that one packet may carry, as agreed with the host. */
uint32_t link_max_payload(const struct link *link);

/* Queues a packet ahead of all stream data. A host that lets too many pile up is dropped. */
void link_send(struct link *link, uint32_t command, uint32_t arg0, uint32_t arg1,
	       const void *payload, size_t length);

/*
 * Logs `reason` and gives the link up. It takes and gives no more bytes; its transport frees it
 * later, from the loop, so the link and its streams stay valid for the caller.
 */
void link_close(struct link *link, const char *reason);

/* Describes every link and its streams, in the list "hosts". */
void links_report(struct report *report);
