/* adbd: reads its settings, starts its modules, and runs the loop. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/loop.h"
#include "adbd/base/signals.h"
#include "adbd/base/timer.h"
#include "adbd/link/start.h"
#include "adbd/main/check.h"
#include "adbd/main/modules.h"
#include "adbd/monitor/link_process.h"
#include "adbd/monitor/log_output.h"
#include "adbd/process/child.h"
#include "adbd/process/privilege.h"
#include "adbd/settings/help.h"
#include "adbd/settings/limits.h"
#include "adbd/settings/module.h"
#include "adbd/settings/options.h"
#include "adbd/settings/provisioning.h"
#include "config.h"
#include "paths.h"

#define EXIT_USAGE 2
#define DEFAULT_CONFIG ADBD_SYSCONFDIR "/adbd/adbd.conf"

static const char *config_path, *help_value;
static unsigned int max_config_size = MIB;
static bool version_wanted, check_wanted, report_wanted, print_wanted;

static const struct setting settings[] = {
	{ .name = "help",
	  TEXT_IN(help_value),
	  .value_optional = true,
	  .check = help_check,
	  .flag_only = true,
	  .placeholder = "all",
	  HELP(FLAGS, "List the common flags, or all of them.",
	       .details = "The full list has the defaults, and only what is built in.") },
	{ .name = "version",
	  FLAG_IN(version_wanted),
	  .flag_only = true,
	  HELP(FLAGS, "Print the version.") },
	{ .name = "check",
	  FLAG_IN(check_wanted),
	  .flag_only = true,
	  HELP(FLAGS, "Say why hosts would not see this board.",
	       .details = "It changes nothing. Each finding starts with `ok:` or `problem:`, and "
			  "each problem says what to do.") },
#if CONFIG_ADBD_REPORT
	{ .name = "report",
	  FLAG_IN(report_wanted),
	  .flag_only = true,
	  HELP(FLAGS, "With --check, add what a bug report needs.",
	       .details = "That is the kernel, each controller with its driver and quirks, and the "
			  "daemon's last bus events.") },
#endif
#if CONFIG_ADBD_PROVISIONING
	{ .name = "print-config",
	  FLAG_IN(print_wanted),
	  .flag_only = true,
	  HELP(FLAGS, "Print each setting and where it came from.",
	       .details = "Give it the flags that the daemon runs with. The output is itself a "
			  "settings file, with the defaults as comments. It leaves out what "
			  "variables and build.prop ask for, which --check names.") },
#endif
	{ .name = "config",
	  TEXT_IN(config_path),
	  .flag_only = true,
	  .placeholder = "FILE",
	  .default_text = DEFAULT_CONFIG ", if present",
	  HELP(FLAGS, "Read this settings file, and FILE.d/*.conf.") },
	{ .name = "max-config-size",
	  NUMBER_IN(max_config_size),
	  .min = 1,
	  .max = 64 * MIB,
	  .flag_only = true,
	  .placeholder = "BYTES",
	  HELP_ALL(FLAGS, "Refuse a larger settings file.") },
	{ .name = "verbose", FLAG_IN(log_verbose), HELP(LOG, "Log more.") },
	{ .name = "trace",
	  FLAG_IN(link_processes_trace),
	  HELP_ALL(LOG, "Log each packet's header and service name, but never its data.") },
	{ .name = "root_seclabel",
	  .placeholder = "LABEL",
	  HELP_ALL(IGNORED, "Android's init files give this.") },
	{ .name = "logpostfsdata",
	  .value_optional = true,
	  HELP_ALL(IGNORED, "Android's init files give this.") },
	{ 0 },
};

static const struct module main_module = { .settings = settings };

static bool succeeds(int error, const char *action)
{
	if (error)
		log_error("cannot %s: %s", action, strerror(-error));
	return !error;
}

static void on_signal(int number)
{
	if (number == SIGCHLD) {
		children_reap();
	} else if (number == SIGHUP) {
		modules_reload();
	} else {
		log_info("stopping");
		loop_quit(EXIT_SUCCESS);
	}
}

static int serve(void)
{
	static const int handled[] = { SIGTERM, SIGINT, SIGHUP, SIGCHLD, 0 };
	int status = EXIT_FAILURE;

	limits_fit_memory();
	children_prepare();
	if (succeeds(loop_open(), "create the event loop") &&
	    succeeds(timers_open(), "create a timer") &&
	    succeeds(signals_open(handled, on_signal), "watch for signals") &&
	    succeeds(log_output_open(), "set up the log") && modules_start() == 0 &&
	    succeeds(privilege_reduce(), "drop capabilities")) {
		log_info("ready");
		status = loop_run();
	}
	modules_stop();
	log_output_close();
	signals_close();
	timers_close();
	loop_close();
	return status;
}

/* Goes on after a bad file, so that one run names every mistake. */
static bool apply_files(void)
{
	const char *path = config_path ? config_path : DEFAULT_CONFIG;
	bool good;

	if (CONFIG_ADBD_PROVISIONING && print_wanted)
		provisioning_note_origins();
	good = options_apply_file(path, config_path != NULL, max_config_size) == 0;
	if (CONFIG_ADBD_PROVISIONING && provisioning_apply_drop_ins(path, max_config_size) < 0)
		good = false;
	return good;
}

int main(int argc, char **argv)
{
	/* What runs at exit needs more than a link may do. */
	if (CONFIG_ADBD_AUTH && argc == 1 && strcmp(argv[0], LINK_PROGRAM_NAME) == 0)
		_exit(link_main(true));
	occupy_standard_descriptors();
	/* The init scripts set this where logger(1) puts the name before each line. */
	if (getenv("ADBD_LOG_TAGGED"))
		log_set_program("");
	modules_add((const struct module *[]){ &main_module }, 1);
	modules_add_built_in();
	/* Before any flag is applied, so that the defaults are still in place. */
	if (help_print_if_asked(argc, argv))
		return EXIT_SUCCESS;
	if (options_apply_flags(argc, argv) < 0)
		return EXIT_USAGE;
	if (version_wanted) {
		printf("adbd for Linux %s\n", ADBD_VERSION);
		return EXIT_SUCCESS;
	}
	if (!apply_files())
		return EXIT_USAGE;
	if (CONFIG_ADBD_PROVISIONING && print_wanted)
		return provisioning_print();
	return check_wanted || report_wanted ? check_run(report_wanted) : serve();
}
