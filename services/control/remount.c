/* `adb remount`: makes the system's file systems writable, with the login user's rights. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "adbd/core/module.h"
#include "services/control/reply.h"

/* A remount clears these unless it repeats them. Their ST_* and MS_* values are the same. */
#define KEPT_FLAGS (MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_SYNCHRONOUS | MS_MANDLOCK)

/* Those that `adb sync` writes to, and a separate /usr. */
static const char *const partitions[] = {
	"/usr", "/system", "/system_ext", "/vendor", "/product", "/odm", "/oem",
};

static bool is_own_file_system(const char *path)
{
	struct stat root, other;

	return stat("/", &root) == 0 && lstat(path, &other) == 0 && other.st_dev != root.st_dev;
}

static bool make_writable(const char *path)
{
	struct statvfs state;

	if (statvfs(path, &state) == 0 &&
	    (!(state.f_flag & ST_RDONLY) ||
	     mount(NULL, path, NULL, MS_REMOUNT | (state.f_flag & KEPT_FLAGS), NULL) == 0))
		return true;
	dprintf(STDOUT_FILENO, "remount failed: %s: %s\n", path, strerror(errno));
	return false;
}

static int run_remount(const struct service_request *request UNUSED)
{
	bool succeeded = make_writable("/");

	for (size_t i = 0; i < ARRAY_SIZE(partitions); i++) {
		if (is_own_file_system(partitions[i]) && !make_writable(partitions[i]))
			succeeded = false;
	}
	if (succeeded)
		dprintf(STDOUT_FILENO, "remount succeeded\n");
	else if (geteuid() != 0)
		dprintf(STDOUT_FILENO, "Not running as root. Try \"adb root\" first.\n");
	return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

static void open_remount(struct stream *stream, const struct service_request *request)
{
	/* That asks for a reboot if one is needed, which it never is. */
	if (*request->argument && strcmp(request->argument, "-R") != 0) {
		service_decline(stream, request, "the only argument that it takes is -R");
		return;
	}
	control_log(stream, "remount");
	service_fork(stream, request);
}

static void open_verity(struct stream *stream, const struct service_request *request)
{
	service_decline(stream, request,
			"not supported: this device does not use Android's verified boot");
}

static const struct service services[] = {
	{ .name = "remount",
	  .open = open_remount,
	  .child = run_remount,
	  .decline = control_decline },
	{ .name = "disable-verity",
	  .group = "remount",
	  .open = open_verity,
	  .decline = control_decline },
	{ .name = "enable-verity",
	  .group = "remount",
	  .open = open_verity,
	  .decline = control_decline },
	{ 0 },
};

const struct module remount_module = { .services = services };
