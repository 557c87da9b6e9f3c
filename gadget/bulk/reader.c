/* Sizes the reads on the OUT endpoint, and tells from their lengths if bytes were lost. */
#include "gadget/bulk/reader.h"

#include <errno.h>

#include "adbd/protocol/packet.h"

static size_t round_up(size_t length, size_t unit)
{
	return (length + unit - 1) / unit * unit;
}

int reader_plan(struct reader *reader, size_t expected)
{
	struct request_queue *queue = &reader->queue;
	size_t covered = 0, spares = 0;

	list_for_each(node, &queue->active) {
		struct request *request = request_at(node);

		/* An earlier plan that was not carried out may no longer fit. */
		if (request->state == REQUEST_PLANNED) {
			request_queue_release(queue, request);
			continue;
		}
		spares += covered >= expected;
		covered += request->length;
	}
	while (queue->count < reader->depth + reader->spares && spares < reader->spares) {
		size_t wanted = covered < expected ? expected - covered : 1;
		size_t length =
			min_size(round_up(wanted, reader->packet_size), queue->request_size);
		/* Buffers come in two sizes, so that hundreds of spares never hold large ones. */
		struct request *request = request_queue_add(
			queue, length > CABLE_SAFE_REQUEST_SIZE ? queue->request_size
								: CABLE_SAFE_REQUEST_SIZE);

		if (!request)
			return -ENOMEM;
		request->length = length;
		spares += covered >= expected;
		covered += request->length;
	}
	return 0;
}

bool reader_may_hang(const struct reader *reader, size_t expected)
{
	size_t covered = 0;

	if (!expected || expected % reader->packet_size)
		return false;
	list_for_each(node, &reader->queue.active) {
		covered += request_at(node)->length;
		if (covered >= expected)
			break;
	}
	return covered > expected;
}

/*
 * A header is a short USB packet of its own, so it can only be at the very end of a transfer.
 * Nowhere else is searched: a pushed file may hold anything.
 */
static bool ends_with_header(const uint8_t *transfer, size_t length, size_t packet_size,
			     struct packet_header *header)
{
	return length % packet_size == PACKET_HEADER_SIZE &&
	       !packet_decode(header, transfer + length - PACKET_HEADER_SIZE);
}

enum framing framing_judge(const struct framing_position *position, const uint8_t *transfer,
			   size_t length)
{
	size_t expected = position->expected;
	struct packet_header header;
	bool misplaced_header = (position->adrift || (length != expected && expected &&
						      length < expected + PACKET_HEADER_SIZE)) &&
				ends_with_header(transfer, length, position->packet_size, &header);

	if (misplaced_header && header.command == ADB_CNXN && header.length <= ADB_MIN_PAYLOAD)
		return FRAMING_NEW_HOST;
	if (misplaced_header || (length < expected && length % position->packet_size))
		return FRAMING_BROKEN;
	return FRAMING_CONTINUES;
}
