/* The replies and log lines that control services share. */
#include "services/control/reply.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/core/link.h"

/* `adb root` takes a reply of 256 bytes for an error. */
#define REPLY_SIZE 255

void control_reply(struct stream *stream, const char *format, ...)
{
	char text[REPLY_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	stream_reply(stream, text, strlen(text));
}

void control_decline(struct stream *stream, const struct service_request *request,
		     const char *reason)
{
	control_reply(stream, "%s failed: %s\n", request->service->name, reason);
}

void control_log(const struct stream *stream, const char *what)
{
	log_info("%s: asked for %s", link_transport(stream_link(stream))->name, what);
}
