/* What the end of a USB transfer says about the packets in it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum framing {
	/* It carries on the byte stream. */
	FRAMING_CONTINUES,
	/* Its last PACKET_HEADER_SIZE bytes are a new host's CNXN; the rest was the old host's. */
	FRAMING_NEW_HOST,
	/* Bytes have been lost. */
	FRAMING_BROKEN,
};

/* Where the receiver stands, before the transfer. */
struct framing_position {
	size_t packet_size;
	/* Payload that was announced and has not come. */
	size_t expected;
	/* It has lost its place, or is within a header. */
	bool adrift;
};

enum framing framing_judge(const struct framing_position *position, const uint8_t *transfer,
			   size_t length);
