/* The protocol's embedded variant: bootloader:debug and bootloader:control, one of each at a time.
 */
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

struct seat {
	const char *name;
	child_main_fn *serve;
	struct child child;
	bool taken;
	struct service_request *next;
	struct timer handover;
};

static struct seat seats[] = {
	{ .name = "debug", .serve = kernel_log_serve },
	{ .name = "control", .serve = flash_serve },
};

static void refuse(const struct seat *seat, struct service_request *request, const char *reason)
{
	static struct log_limit limit;

	log_limited(&limit, "bootloader:%s: refused: %s", seat->name, reason);
	service_refuse(request);
}

static void take_seat(struct seat *seat, struct service_request *request)
{
	const struct child_spec spec = { .name = seat->name,
					 .identity = CHILD_AS_LOGIN,
					 .input = CHILD_JOINED,
					 .output = CHILD_JOINED,
					 .main = seat->serve };
	int fd = child_start_joined(&seat->child, &spec, SOCK_STREAM);

	if (fd < 0) {
		refuse(seat, request, strerror(-fd));
		return;
	}
	seat->taken = true;
	service_accept(request, fd);
}

static void forget_next(void *data)
{
	struct seat *seat = data;

	seat->next = NULL;
	timer_stop(&seat->handover);
}

static void answer(struct seat *seat, struct service_request *request)
{
	if (seat->taken)
		refuse(seat, request, "it is already open");
	else
		take_seat(seat, request);
}

static void answer_next(struct seat *seat)
{
	struct service_request *request = seat->next;

	forget_next(seat);
	if (request)
		answer(seat, request);
}

static void on_handover_expired(struct timer *timer)
{
	answer_next(container_of(timer, struct seat, handover));
}

static void on_child_exited(struct child *child, int status UNUSED)
{
	struct seat *seat = container_of(child, struct seat, child);

	seat->taken = false;
	answer_next(seat);
}

static void ask_for_seat(struct seat *seat, struct service_request *request)
{
	seat->child.exited = on_child_exited;
	seat->handover.expired = on_handover_expired;
	if (!seat->taken || seat->next) {
		answer(seat, request);
		return;
	}
	seat->next = request;
	timer_start(&seat->handover, HANDOVER_MS);
	service_defer(request, forget_next, seat);
}

static void open_bootloader(struct service_request *request)
{
	for (size_t i = 0; i < ARRAY_SIZE(seats); i++) {
		if (strcmp(request->argument, seats[i].name) == 0) {
			ask_for_seat(&seats[i], request);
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
