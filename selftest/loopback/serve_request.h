/* An adb server's answers to its clients, for one device that is always online. */
#pragma once

#include "adbd/base/buffer.h"

#define SERVE_SERIAL "loopback"

/* What follows the reply. */
enum serve_step {
	SERVE_CLOSE,
	/* The device is chosen, and another request follows. */
	SERVE_NEXT_REQUEST,
	/* The client waits for a change, and the only one is the server's end. */
	SERVE_HOLD,
	SERVE_QUIT,
	/* There is no reply yet: the request names a service of the device. */
	SERVE_OPEN_STREAM,
};

/* Appends the reply to `request`. `banner` is the device's. */
enum serve_step serve_answer(const char *banner, const char *request, struct buffer *reply);

/* Appends FAIL and a reason. */
enum serve_step serve_refuse(struct buffer *reply, const char *format, ...) PRINTF_LIKE(2, 3);
