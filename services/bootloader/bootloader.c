/* The recovery streams, bootloader:debug and bootloader:control. Each serves one host at a time. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/base/timer.h"
#include "adbd/process/child.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "services/bootloader/flash.h"
#include "services/bootloader/kernel_log.h"

/* A host may open a stream again at once, before the child of the one it closed has ended. */
#define HANDOVER_MS 2000

struct recovery_stream {
	const char *name;
	child_main_fn *serve;
	struct child child;
	bool in_use;
	struct service_request *next;
	struct timer handover;
};

static struct recovery_stream streams[] = {
	{ .name = "debug", .serve = kernel_log_serve },
	{ .name = "control", .serve = flash_serve },
};

static void refuse(const struct recovery_stream *stream, struct service_request *request,
		   const char *reason)
{
	static struct log_limit limit;

	log_limited(&limit, "bootloader:%s: refused: %s", stream->name, reason);
	service_refuse(request);
}

static void start_stream(struct recovery_stream *stream, struct service_request *request)
{
	const struct child_spec spec = { .name = stream->name,
					 .identity = CHILD_AS_LOGIN,
					 .input = CHILD_JOINED,
					 .output = CHILD_JOINED,
					 .main = stream->serve };
	int fd = child_start_joined(&stream->child, &spec, SOCK_STREAM);

	if (fd < 0) {
		refuse(stream, request, strerror(-fd));
		return;
	}
	stream->in_use = true;
	service_accept(request, fd);
}

static void forget_next(void *data)
{
	struct recovery_stream *stream = data;

	stream->next = NULL;
	timer_stop(&stream->handover);
}

static void answer(struct recovery_stream *stream, struct service_request *request)
{
	if (stream->in_use)
		refuse(stream, request, "it is already open");
	else
		start_stream(stream, request);
}

static void answer_next(struct recovery_stream *stream)
{
	struct service_request *request = stream->next;

	forget_next(stream);
	if (request)
		answer(stream, request);
}

static void on_handover_expired(struct timer *timer)
{
	answer_next(container_of(timer, struct recovery_stream, handover));
}

static void on_child_exited(struct child *child, int status UNUSED)
{
	struct recovery_stream *stream = container_of(child, struct recovery_stream, child);

	stream->in_use = false;
	answer_next(stream);
}

static void ask_for_stream(struct recovery_stream *stream, struct service_request *request)
{
	stream->child.exited = on_child_exited;
	stream->handover.expired = on_handover_expired;
	if (!stream->in_use || stream->next) {
		answer(stream, request);
		return;
	}
	stream->next = request;
	timer_start(&stream->handover, HANDOVER_MS);
	service_defer(request, forget_next, stream);
}

static void open_bootloader(struct service_request *request)
{
	for (size_t i = 0; i < ARRAY_SIZE(streams); i++) {
		if (strcmp(request->argument, streams[i].name) == 0) {
			ask_for_stream(&streams[i], request);
			return;
		}
	}
	service_decline(request, "expected debug or control");
}

static const struct setting settings[] = {
	{ .name = "flash-target",
	  LIST_IN(flash_targets),
	  .check = flash_check_target,
	  .placeholder = "NAME:PATH",
	  HELP_ALL(SERVICES, "Let hosts flash the block device or file PATH, by the name NAME.",
		   .details = "NAME has up to 64 letters, digits, dots, dashes or underscores. "
			      "Only recovery builds, such as the tiny one, have this.",
		   .example = "root:/dev/mmcblk0p2") },
	{ 0 },
};

static const struct service services[] = {
	{ .name = "bootloader", .open = open_bootloader, .in_monitor = true },
	{ 0 },
};

const struct module bootloader_module = { .settings = settings, .services = services };
