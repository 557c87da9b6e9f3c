/* Puts the stand-ins for Android's tools in the services' PATH, and passes their settings on. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/core/environment.h"
#include "adbd/core/identity.h"
#include "adbd/core/module.h"
#include "adbd/core/service.h"
#include "paths.h"

#define INSTALLED_DIR ADBD_LIBEXECDIR "/adbd"
/* Makes `adb install` stream its file to cmd, and not push it to /data/local/tmp. */
#define STREAMED_INSTALL "cmd"
/* Makes `adb remount` and the verity commands run programs, and so give an exit status. */
#define REMOUNT_IN_SHELL ",remount_shell"

static const char *helper_dir;
static const char *installer;
static const char *properties_file;
static char features[sizeof(STREAMED_INSTALL REMOUNT_IN_SHELL)];

/* Finds the directory of a daemon that runs where it was built. */
static bool find_beside_daemon(char *path, size_t size)
{
	ssize_t length = readlink("/proc/self/exe", path, size);
	char *slash = length > 0 ? memrchr(path, '/', (size_t)length) : NULL;

	return slash && text_copy(slash, size - (size_t)(slash - path), "/helpers") &&
	       access(path, F_OK) == 0;
}

static bool can_remount_in_shell(const char *directory)
{
	char path[PATH_MAX];

	return service_group_allowed("shell") && service_group_allowed("remount") &&
	       snprintf(path, sizeof(path), "%s/remount", directory) < (int)sizeof(path) &&
	       access(path, X_OK) == 0;
}

static int helpers_start(void)
{
	char beside[PATH_MAX];
	const char *directory = helper_dir;

	if (!directory)
		directory = find_beside_daemon(beside, sizeof(beside)) ? beside : INSTALLED_DIR;
	environment_add("ADBD_SERIAL", identity_serial());
	environment_add("ADBD_MODEL", identity_model());
	environment_add("ADBD_INSTALLER", installer);
	environment_add("ADBD_PROPERTIES_FILE", properties_file);
	if (access(directory, F_OK) < 0) {
		log_info("no logcat, bugreport, getprop or pm: %s: %s", directory, strerror(errno));
		return 0;
	}
	snprintf(features, sizeof(features), "%s%s", STREAMED_INSTALL,
		 can_remount_in_shell(directory) ? REMOUNT_IN_SHELL : "");
	return environment_extend_path(directory);
}

static const struct setting settings[] = {
	{ .name = "helper-dir",
	  .text = &helper_dir,
	  .check = setting_check_absolute,
	  .placeholder = "DIR",
	  .help = "where logcat, getprop and the like are (default: " INSTALLED_DIR ")" },
	{ .name = "installer",
	  .text = &installer,
	  .placeholder = "COMMAND",
	  .help = "run with `install FILE` or `uninstall NAME` for `adb install` and `uninstall`" },
	{ .name = "properties-file",
	  .text = &properties_file,
	  .check = setting_check_absolute,
	  .placeholder = "FILE",
	  .help = "NAME=VALUE lines that getprop adds to its own" },
	{ 0 },
};

const struct module helpers_module = {
	.settings = settings,
	.features = features,
	.start = helpers_start,
};
