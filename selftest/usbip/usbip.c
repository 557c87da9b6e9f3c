/* The messages of USB/IP, as the kernel's Documentation/usb/usbip_protocol.rst gives them. */
#include "selftest/usbip/usbip.h"

#include <arpa/inet.h>
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/util.h"

#define SOCKET_ATTRIBUTE "/sys/devices/platform/usbip-vudc.0/usbip_sockfd"
#define ATTACH_POLL_MS 100

enum {
	CMD_SUBMIT = 1,
	CMD_UNLINK,
	RET_SUBMIT,
	RET_UNLINK
};

/* The words are big-endian. */
struct message {
	uint32_t command, number, device, is_read, endpoint;
	union {
		uint32_t flags;
		uint32_t number_to_unlink;
		uint32_t status;
	};
	uint32_t length;
	uint32_t periodic[3];
	struct usb_ctrlrequest setup;
};

static int bus = -1;
/* The numbers of reads are odd, since an answer does not say whether data follows it. */
static uint32_t last_number;
static bool was_answered;
/* A control transfer, a read and a write. */
static struct usbip_request *in_flight[3];

static void detached(void)
{
	puts("detached");
	exit(0);
}

static void transmit(const void *data, size_t length)
{
	if (write_all(bus, data, length) < 0)
		detached();
}

static void take(void *data, size_t length)
{
	if (read_all(bus, data, length) != (ssize_t)length)
		detached();
}

/* usbipd would do this with a TCP connection, after a greeting that says nothing new. */
int usbip_attach(void)
{
	int attribute = open(SOCKET_ATTRIBUTE, O_WRONLY | O_CLOEXEC), ends[2];
	char number[16];
	int length;

	if (attribute < 0)
		err(1, "%s (is usbip-vudc loaded?)", SOCKET_ATTRIBUTE);
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		err(1, "socketpair");
	length = snprintf(number, sizeof(number), "%d", ends[1]);
	/* It fails until a gadget is bound, and until the last attachment is cleared away. */
	while (pwrite(attribute, number, (size_t)length, 0) < 0)
		poll(NULL, 0, ATTACH_POLL_MS);
	close(attribute);
	close(ends[1]);
	bus = ends[0];
	/* Far from the numbers of the attachment before. */
	last_number = (uint32_t)getpid() << 16;
	return bus;
}

static uint32_t next_number(bool is_odd)
{
	last_number = (last_number | 1) + 1 + is_odd;
	return last_number;
}

static bool is_read(const struct usbip_request *request)
{
	return request->endpoint & USB_DIR_IN;
}

static struct usbip_request **slot_of(const struct usbip_request *request)
{
	return &in_flight[request->endpoint & USB_ENDPOINT_NUMBER_MASK ? 1 + is_read(request) : 0];
}

static void finish(struct usbip_request *request, int status, size_t actual)
{
	*slot_of(request) = NULL;
	request->pending = false;
	request->status = status;
	request->actual = actual;
}

void usbip_submit(struct usbip_request *request)
{
	const struct message message = {
		.command = htonl(CMD_SUBMIT),
		.number = htonl(next_number(is_read(request))),
		.is_read = htonl(is_read(request)),
		.endpoint = htonl(request->endpoint & USB_ENDPOINT_NUMBER_MASK),
		.length = htonl((uint32_t)request->length),
		.setup = request->setup,
	};

	request->number = last_number;
	request->pending = true;
	*slot_of(request) = request;
	transmit(&message, sizeof(message));
	if (!is_read(request))
		transmit(request->data, request->length);
}

static struct usbip_request *request_numbered(uint32_t number)
{
	for (size_t i = 0; i < ARRAY_SIZE(in_flight); i++) {
		if (in_flight[i] && in_flight[i]->number == number)
			return in_flight[i];
	}
	if (was_answered)
		errx(1, "an answer to request %u, which is not pending", number);
	return NULL;
}

/* usbip-vudc starts with the answers that it could not send to the attachment before. */
static void skip_old_answer(uint32_t number, size_t length)
{
	uint8_t data[512];

	for (size_t part; number & 1 && length; length -= part) {
		part = min_size(length, sizeof(data));
		take(data, part);
	}
}

/* Returns whether the message was the answer to a cancellation. */
static bool take_answer(void)
{
	struct usbip_request *request;
	struct message message;
	size_t actual;

	take(&message, sizeof(message));
	if (ntohl(message.command) == RET_UNLINK)
		return true;
	request = request_numbered(ntohl(message.number));
	actual = ntohl(message.length);
	if (!request) {
		skip_old_answer(ntohl(message.number), actual);
		return false;
	}
	was_answered = true;
	if (ntohl(message.command) != RET_SUBMIT || actual > request->length)
		errx(1, "a malformed answer to request %u", request->number);
	if (is_read(request))
		take(request->data, actual);
	finish(request, (int32_t)ntohl(message.status), actual);
	return false;
}

void usbip_reap(void)
{
	take_answer();
}

void usbip_cancel(struct usbip_request *request)
{
	const struct message message = { .command = htonl(CMD_UNLINK),
					 .number = htonl(next_number(false)),
					 .number_to_unlink = htonl(request->number) };

	if (!request->pending)
		return;
	transmit(&message, sizeof(message));
	/* A request that has just ended is answered as usual first. */
	while (!take_answer())
		continue;
	finish(request, -ECONNRESET, 0);
}

int usbip_control(uint8_t type, uint8_t request, uint16_t value, uint16_t index, void *data,
		  uint16_t length)
{
	static struct usbip_request transfer;

	transfer = (struct usbip_request){
		.endpoint = type & USB_DIR_IN,
		.setup = { type, request, htole16(value), htole16(index), htole16(length) },
		.data = data,
		.length = length,
	};
	usbip_submit(&transfer);
	while (transfer.pending)
		usbip_reap();
	return transfer.status ? transfer.status : (int)transfer.actual;
}
