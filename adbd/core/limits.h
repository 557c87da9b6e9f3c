/* The limits that keep hosts from using up the board. */
#pragma once

struct limits {
	unsigned int max_connections;
	unsigned int max_unauthenticated;
	/* Seconds. */
	unsigned int auth_timeout;
	/* These two hold for each connection. */
	unsigned int max_streams;
	unsigned int max_queued_bytes;
	/* Seconds. */
	unsigned int drain_timeout;
};

extern struct limits limits;
