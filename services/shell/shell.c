/* The shell and exec services: `adb shell`, `adb exec-out` and `adb exec-in`. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/util.h"
#include "adbd/process/environment.h"
#include "adbd/session/service.h"
#include "adbd/settings/android.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"
#include "services/shell/command.h"
#include "services/shell/relay.h"

#define ANDROID_TOOLS "/system/bin"
/* `adb shell` stays until its command ends, so a hang-up means Ctrl-C or a lost link. */
#define SHELL_TIMEOUT_MS 1000

static unsigned int linger_ms = 500;
static unsigned int size_wait_ms = 200;
static unsigned int exec_in_timeout = 300;

static int run_shell(const struct service_request *request)
{
	struct shell_relay_spec spec = { .command = request->argument,
					 .linger_ms = linger_ms,
					 .size_wait_ms = size_wait_ms,
					 .input_timeout_ms = SHELL_TIMEOUT_MS };

	shell_parse_options(&spec.options, request->options, *request->argument);
	return shell_relay_run(&spec);
}

static int run_exec(const struct service_request *request)
{
	struct shell_relay_spec spec = { .command = request->argument,
					 .linger_ms = linger_ms,
					 .input_timeout_ms = exec_in_timeout * 1000 };

	shell_parse_options(&spec.options, "raw", *request->argument);
	return shell_relay_run(&spec);
}

static size_t format_refusal(uint8_t *reply, const struct service_request *request,
			     const char *reason)
{
	char text[SHELL_FAILURE_SIZE];
	struct shell_options options;

	shell_parse_options(&options, request->options, true);
	snprintf(text, sizeof(text), "%s: %s", request->service->name, reason);
	return shell_format_failure(reply, options.framed, text);
}

/* Clients take a refused shell for a device that is not ready, and try again for ever. */
static void decline(struct service_request *request, const char *reason)
{
	uint8_t reply[SHELL_FAILURE_SIZE];

	service_reply(request, reply, format_refusal(reply, request, reason));
}

static void decline_in_child(const struct service_request *request, const char *reason)
{
	uint8_t reply[SHELL_FAILURE_SIZE];

	write_all(STDOUT_FILENO, reply, format_refusal(reply, request, reason));
}

static int shell_start(void)
{
	if (android_compat() || access(ANDROID_TOOLS, F_OK) < 0)
		return 0;
	return environment_extend_path(ANDROID_TOOLS);
}

static int shell_check(void)
{
	if (command_shell && *command_shell == '/' && access(command_shell, X_OK) < 0)
		return say_problem("command-shell %s: %s.", command_shell, strerror(errno));
	return 0;
}

static const char *check_command_shell(const char *text)
{
	return *text == '/' || strcmp(text, COMMAND_SHELL_LOGIN) == 0
		       ? NULL
		       : "expected an absolute path, or login";
}

static const struct service services[] = {
	{ .name = "shell",
	  .open = service_fork,
	  .child = run_shell,
	  .decline = decline,
	  .decline_in_child = decline_in_child,
	  .bulk = true },
	{ .name = "exec",
	  .group = "shell",
	  .open = service_fork,
	  .child = run_exec,
	  .decline = decline,
	  .decline_in_child = decline_in_child,
	  .bulk = true },
	{ 0 },
};

static const struct setting settings[] = {
	{ .name = "command-shell",
	  TEXT_IN(command_shell),
	  .check = check_command_shell,
	  .placeholder = "PATH",
	  .default_text = "/bin/sh, else /system/bin/sh",
	  HELP_ALL(LOGIN, "The shell that runs `adb shell COMMAND`, exec-in and exec-out.",
		   .details = "With login, the interactive shell does.", .example = "login") },
	{ .name = "shell-linger",
	  NUMBER_IN(linger_ms),
	  .max = SECONDS_PER_DAY * 1000,
	  .placeholder = "MILLISECONDS",
	  HELP_ALL(SERVICES,
		   "How long to wait for output from background jobs once a command has exited.") },
	{ .name = "shell-size-wait",
	  NUMBER_IN(size_wait_ms),
	  .max = 60000,
	  .placeholder = "MILLISECONDS",
	  HELP_ALL(SERVICES, "How long a command on a terminal waits for the host's window size.",
		   .details = "Raise it on a slow link.") },
	{ .name = "exec-in-timeout",
	  NUMBER_IN(exec_in_timeout),
	  .min = 1,
	  .max = SECONDS_PER_DAY,
	  .placeholder = "SECONDS",
	  HELP_ALL(SERVICES,
		   "How long a command may run on after the last input of `adb exec-in`.") },
	{ 0 },
};

const struct module shell_module = {
	.settings = settings,
	.services = services,
	.features = "shell_v2",
	.start = shell_start,
	.check = shell_check,
};
