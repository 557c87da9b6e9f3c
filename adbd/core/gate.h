/* The interface between the core and whatever decides which hosts come in. */
#pragma once

#include "adbd/core/link.h"

struct gate {
	/* The host sent CNXN. Challenge it with link_send(), or call link_admit(). */
	void (*begin)(struct link *link);
	/* Optional. The host sent AUTH or STLS, after begin() and before link_admit(). */
	void (*receive)(struct link *link, const struct packet_header *header,
			const uint8_t *payload);
	/* Optional. Follows each begin(), once the link restarts or is freed: admitted or not. */
	void (*end)(struct link *link);
};

/*
 * Sends our CNXN and starts serving. `who` names the host in the log and in status reports. Returns
 * whether that brought it online.
 */
bool link_admit(struct link *link, const char *who);

/* Makes the running link_receive() return after this packet, as a TLS handshake follows it. */
void link_pause(struct link *link);

/* The gate's own state for this link; NULL at each begin(). */
void link_set_gate_data(struct link *link, void *data);
void *link_gate_data(const struct link *link);
