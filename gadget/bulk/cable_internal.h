/* Shared by the files that implement a cable. */
#pragma once

#include "gadget/bulk/cable.h"

/* A state that ends in re-enumeration, unless it passes within `patience_ms`. */
struct trouble {
	const char *description;
	unsigned int patience_ms;
};

extern const struct trouble trouble_link_closed, trouble_lost_bytes, trouble_failed_request,
	trouble_cleared_halt;

/* cable.c: the connection. cable_take_events() returns whether there were any. */
bool cable_take_events(struct cable *cable);
void cable_come_up(struct cable *cable, size_t packet_size);
void cable_begin_link(struct cable *cable);
void cable_end_link(struct cable *cable, const struct trouble *fault);
void cable_forget_host(struct cable *cable);

/* pump.c: moves data, until nothing more can be submitted. */
void cable_pump(struct cable *cable);
void cable_reap(struct cable *cable);

/* recovery.c: call cable_assess() after every change of state. */
void cable_assess(struct cable *cable);
void cable_on_patience_over(struct timer *timer);
