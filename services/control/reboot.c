/* `adb reboot [ARGUMENT]`: has the board's init, or a configured command, reboot it. */
#include <errno.h>
#include <linux/capability.h>
#include <linux/reboot.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "adbd/base/signals.h"
#include "adbd/process/child.h"
#include "adbd/settings/module.h"
#include "services/control/reply.h"

/* What the kernel takes. */
#define MAX_ARGUMENT_LENGTH 255
/* `adb reboot && adb wait-for-device` works only if the first returns when the link drops. */
#define HOLD_SECONDS 10
#define SHUTDOWN_SECONDS 300
/* BusyBox's init leaves a second between its SIGTERM and its SIGKILL. */
#define TERMINATION_MS 500

/* Like a configured command, it gets "$@" added. Before version 246, systemctl had no option. */
static const char init_script[] =
	"if [ ! -d /run/systemd/system ]; then exec reboot \"$@\"; fi\n"
	"if [ $# = 1 ] && systemctl --help | grep -q -e --reboot-argument; then\n"
	"	set -- \"--reboot-argument=$1\"\n"
	"fi\n"
	"exec systemctl reboot";

static bool allow_reboot = true;
static const char *reboot_command;
static bool init_is_busybox;

/* SIGPIPE stays ignored, so that a host that leaves cannot stop a reboot halfway. */
static void exec_command(const char *command, const char *argument)
{
	char *script;

	signals_unblock_all();
	if (dup2(STDOUT_FILENO, STDERR_FILENO) >= 0 && asprintf(&script, "%s \"$@\"", command) >= 0)
		execlp("sh", "sh", "-c", script, "reboot", *argument ? argument : NULL, NULL);
	dprintf(STDOUT_FILENO, "cannot run sh: %s\n", strerror(errno));
	_exit(EXIT_FAILURE);
}

static bool run_command(const char *command, const char *argument)
{
	int status = 0;
	pid_t pid = fork();

	if (pid == 0)
		exec_command(command, argument);
	if (pid < 0 || waitpid(pid, &status, 0) < 0)
		dprintf(STDOUT_FILENO, "reboot failed: %s\n", strerror(errno));
	else if (WIFSIGNALED(status))
		dprintf(STDOUT_FILENO, "reboot failed: signal %d\n", WTERMSIG(status));
	else if (WEXITSTATUS(status))
		dprintf(STDOUT_FILENO, "reboot failed: exit status %d\n", WEXITSTATUS(status));
	else
		return true;
	return false;
}

static bool await_init(const sigset_t *termination, time_t seconds)
{
	const struct timespec timeout = { .tv_sec = seconds };
	siginfo_t signal;

	while (sigtimedwait(termination, &signal, &timeout) == SIGTERM) {
		if (signal.si_pid == 1)
			return true;
	}
	return false;
}

/*
 * BusyBox's init has no way to take an argument. It signals all processes only after its shutdown
 * actions have run, and what is left for it to do then is this.
 */
static void finish_for_busybox(const char *argument)
{
	poll(NULL, 0, TERMINATION_MS);
	sync();
	syscall(SYS_reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2, LINUX_REBOOT_CMD_RESTART2,
		argument);
}

static int reboot_through_init(const char *argument)
{
	bool must_finish = init_is_busybox && *argument;
	sigset_t termination;
	bool ending;

	sigemptyset(&termination);
	sigaddset(&termination, SIGTERM);
	sigprocmask(SIG_BLOCK, &termination, NULL);
	if (!run_command(init_script, argument))
		return EXIT_FAILURE;
	ending = await_init(&termination, HOLD_SECONDS);
	if (!ending)
		dprintf(STDOUT_FILENO, "init was asked to reboot, and has not done so yet\n");
	shutdown(STDOUT_FILENO, SHUT_WR);
	if (must_finish && (ending || await_init(&termination, SHUTDOWN_SECONDS)))
		finish_for_busybox(argument);
	return EXIT_SUCCESS;
}

static int run_reboot(const void *argument)
{
	bool succeeded;

	if (!reboot_command)
		return reboot_through_init(argument);
	succeeded = run_command(reboot_command, argument);
	/* Ends the stream even if the command left a job behind. */
	shutdown(STDOUT_FILENO, SHUT_WR);
	return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* Returns the descriptor from which to read what the child has to say, or -errno. */
static int start_reboot(const char *argument)
{
	const struct child_spec spec = { .name = "reboot",
					 .identity = CHILD_AS_DAEMON,
					 .input = -1,
					 .output = CHILD_JOINED,
					 .main = run_reboot,
					 .data = argument };

	return child_start_joined(NULL, &spec, SOCK_STREAM);
}

static const char *find_problem(const char *argument)
{
	if (!allow_reboot)
		return "this device's allow-reboot setting is off";
	if (*argument == '-')
		return "the argument must not start with a dash";
	if (strlen(argument) > MAX_ARGUMENT_LENGTH)
		return "the argument is longer than 255 bytes";
	return NULL;
}

static void open_reboot(struct service_request *request)
{
	const char *problem = find_problem(request->argument);
	int fd = problem ? -EINVAL : start_reboot(request->argument);

	if (fd < 0) {
		service_decline(request, problem ? problem : strerror(-fd));
		return;
	}
	control_log(request, "a reboot");
	service_accept(request, fd);
}

static int reboot_start(void)
{
	char path[128] = "";

	init_is_busybox =
		readlink("/proc/1/exe", path, sizeof(path) - 1) > 0 && strstr(path, "/busybox");
	return 0;
}

static uint64_t reboot_capabilities(void)
{
	return allow_reboot && !reboot_command && init_is_busybox ? 1U << CAP_SYS_BOOT : 0;
}

/* The host's argument is added to the command, and must never become the command itself. */
static const char *check_command(const char *text)
{
	size_t length = strlen(text);

	while (length && strchr(" \t", text[length - 1]))
		length--;
	return length && !strchr(";&|\n", text[length - 1]) ? NULL : "expected a command";
}

static const struct service services[] = {
	{ .name = "reboot", .open = open_reboot, .decline = control_decline, .in_monitor = true },
	{ 0 },
};

static const struct setting settings[] = {
	{ .name = "allow-reboot",
	  FLAG_IN(allow_reboot),
	  HELP_ALL(SERVICES, "Let `adb reboot` reboot the board, whatever the user.") },
	{ .name = "reboot-command",
	  TEXT_IN(reboot_command),
	  .check = check_command,
	  .placeholder = "COMMAND",
	  .default_text = "ask init",
	  HELP_ALL(SERVICES, "Reboot with this shell command.",
		   .details = "The host's argument is added as one more word.",
		   .example = "sync; reboot -f") },
	{ 0 },
};

const struct module reboot_module = {
	.settings = settings,
	.services = services,
	.start = reboot_start,
	.capabilities = IF_CONFIGURED(CAPABILITIES, reboot_capabilities),
};
