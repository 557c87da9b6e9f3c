/*
 * udp: and local-dgram:, where one WRTE is one datagram in each direction. An adb server does not
 * keep those boundaries, so with the option "framed" each datagram follows its length instead:
 * a little-endian 32-bit number, up to 1 MiB. Only this daemon has that feature, framed_datagrams.
 * Without it, a datagram that is empty or above the connection's payload limit is dropped.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "adbd/base/seqpacket.h"
#include "adbd/base/text.h"
#include "adbd/settings/module.h"
#include "services/forward/forward.h"
#include "services/forward/relay.h"

#define LENGTH_SIZE sizeof(uint32_t)
#define MAX_DATAGRAM MIB

/* On the heap, because a static megabyte could cost every process of the daemon a huge page. */
static uint8_t *frame, *datagram;

/*
 * ECONNREFUSED, here and below, is the report that an earlier datagram found nobody listening.
 * ECONNRESET comes once, ahead of the last messages of a server that has left.
 */
static void frame_datagrams(void)
{
	for (;;) {
		ssize_t count = recv(RELAY_TARGET_FD, datagram, MAX_DATAGRAM, MSG_TRUNC);

		if (count < 0 ? errno != ECONNREFUSED && errno != ECONNRESET
			      : count == 0 && seqpacket_has_ended(RELAY_TARGET_FD))
			return;
		if (count < 0 || (size_t)count > MAX_DATAGRAM)
			continue;
		put_le32(frame, (uint32_t)count);
		write_all(RELAY_STREAM_FD, frame, LENGTH_SIZE + (size_t)count);
	}
}

static void unframe_datagrams(void)
{
	ssize_t result = 0;

	while (result != -ETIMEDOUT &&
	       read_all(RELAY_STREAM_FD, frame, LENGTH_SIZE) == LENGTH_SIZE) {
		size_t length = get_le32(frame);

		if (length > MAX_DATAGRAM ||
		    read_all(RELAY_STREAM_FD, datagram, length) != (ssize_t)length)
			return;
		result = relay_write(datagram, length);
		if (result == -ECONNREFUSED)
			result = relay_write(datagram, length);
	}
}

static int frame_if_asked(const struct service_request *request, int connected)
{
	static const struct relay relay = { "framed", frame_datagrams, unframe_datagrams };

	if (connected < 0 || !text_list_has(request->options, "framed"))
		return connected;
	frame = malloc(LENGTH_SIZE + MAX_DATAGRAM);
	if (!frame) {
		close_fd(&connected);
		return -ENOMEM;
	}
	datagram = frame + LENGTH_SIZE;
	return relay_start(&relay, connected);
}

static int connect_udp(const struct service_request *request)
{
	return frame_if_asked(request, forward_connect(request, SOCK_DGRAM));
}

/* A seqpacket server keeps boundaries too. An abstract name of the wrong type is just refused. */
static int connect_local(const struct service_request *request)
{
	int result = forward_connect(request, SOCK_DGRAM);

	if (result == -EPROTOTYPE || (result == -ECONNREFUSED && request->argument[0] == '@'))
		result = forward_connect(request, SOCK_SEQPACKET);
	return frame_if_asked(request, result);
}

static const struct service services[] = {
	{ .name = "udp", .group = FORWARD_GROUP, .open = forward_open, .child = connect_udp },
	{ .name = "local-dgram",
	  .group = FORWARD_GROUP,
	  .open = forward_open,
	  .child = connect_local },
	{ 0 },
};

const struct module datagram_module = { .services = services, .features = "framed_datagrams" };
