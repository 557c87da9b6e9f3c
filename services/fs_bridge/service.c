/* fs-bridge:DIRECTORY serves the files under a directory, in the kernel's FUSE protocol. */
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "services/fs_bridge/bridge.h"
#include "services/fs_bridge/wire.h"

#define HEADER_SIZE sizeof(struct fuse_in_header)

static unsigned int max_nodes = 131072;

/* Returns the request's length, or 0 when there will be no more. */
static size_t read_request(uint8_t *request)
{
	size_t length;

	if (read_all(STDIN_FILENO, request, HEADER_SIZE) != (ssize_t)HEADER_SIZE)
		return 0;
	length = get_le32(request);
	if (length < HEADER_SIZE || length > FS_WIRE_MAX_MESSAGE) {
		log_error("fs-bridge: a request claims to be %zu bytes long", length);
		return 0;
	}
	if (read_all(STDIN_FILENO, request + HEADER_SIZE, length - HEADER_SIZE) !=
	    (ssize_t)(length - HEADER_SIZE))
		return 0;
	return length;
}

static void serve(struct fs_bridge *bridge)
{
	static uint8_t request[FS_WIRE_MAX_MESSAGE], reply[FS_WIRE_MAX_MESSAGE];
	size_t length;

	while ((length = read_request(request))) {
		length = fs_bridge_answer(bridge, request, length, reply);
		if (write_all(STDOUT_FILENO, reply, length) < 0)
			return;
	}
}

static void prepare_process(void)
{
	/* Modes arrive with the umask of the host's program already applied. */
	umask(0);
	/* Passing the file size limit must fail one write, not end the mount. */
	signal(SIGXFSZ, SIG_IGN);
	/* This one process opens files for all of the host's programs. */
	raise_descriptor_limit();
}

static int run_bridge(const struct service_request *request)
{
	struct fs_bridge *bridge =
		fs_bridge_new(*request->argument ? request->argument : "/", max_nodes);

	if (!bridge) {
		log_error("fs-bridge: out of memory");
		return EXIT_FAILURE;
	}
	prepare_process();
	serve(bridge);
	fs_bridge_free(bridge);
	return EXIT_SUCCESS;
}

static const struct setting settings[] = {
	{ .name = "max-fs-bridge-names",
	  NUMBER_IN(max_nodes),
	  .min = 64,
	  .max = 16 * MIB,
	  HELP_ALL(LIMITS, "How many file names one `adb-loopback mount` may keep in memory.") },
	{ 0 },
};

static const struct service services[] = {
	{ .name = "fs-bridge", .open = service_fork, .child = run_bridge, .bulk = true },
	{ 0 },
};

const struct module fs_bridge_module = { .settings = settings, .services = services };
