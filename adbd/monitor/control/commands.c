/* The table of control commands, and those that show the daemon itself. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/monitor/control/command.h"
#include "adbd/monitor/control/render.h"
#include "adbd/monitor/host.h"
#include "adbd/settings/module.h"
#include "config.h"

void control_report(struct control_call *call, char **options,
		    void (*describe)(struct report *report))
{
	bool json = options[0] && strcmp(options[0], "--json") == 0;
	struct buffer text = { 0 };

	if (options[json]) {
		control_fail(call, CONTROL_USAGE, "unexpected argument: %s", options[json]);
	} else if (report_render(&text, json, describe) < 0) {
		control_fail(call, CONTROL_FAILED, CONTROL_NO_MEMORY);
	} else {
		for (char *rest = (char *)text.data; *rest;)
			control_print(call, "%s", strsep(&rest, "\n"));
		control_finish(call, CONTROL_OK);
	}
	buffer_free(&text);
}

static void describe_daemon(struct report *report)
{
	report->text(report, "version", ADBD_VERSION);
	report->number(report, "pid", (uint64_t)getpid());
	report->text(report, "trace", link_processes_trace ? "on" : "off");
	modules_report(report);
	hosts_report(report);
}

struct status_call {
	struct hosts_survey survey;
	struct control_call *call;
	char **options;
};

static void free_status_call(void *data)
{
	struct status_call *status = data;

	hosts_survey_cancel(&status->survey);
	free(status);
}

static void on_surveyed(struct hosts_survey *survey)
{
	struct status_call *status = container_of(survey, struct status_call, survey);

	control_report(status->call, status->options, describe_daemon);
	free_status_call(status);
}

static void run_status(struct control_call *call, int argc UNUSED, char **argv)
{
	struct status_call *status = malloc(sizeof(*status));

	if (!status) {
		control_fail(call, CONTROL_FAILED, CONTROL_NO_MEMORY);
		return;
	}
	*status = (struct status_call){ { .done = on_surveyed }, call, argv + 1 };
	control_defer(call, free_status_call, status);
	hosts_survey(&status->survey);
}

static void run_trace(struct control_call *call, int argc, char **argv)
{
	bool on;

	if (argc != 2 || !setting_parse_bool(argv[1], &on)) {
		control_fail(call, CONTROL_USAGE, "usage: adbctl trace on|off");
		return;
	}
	hosts_set_tracing(on);
	log_info("packet tracing is %s", on ? "on" : "off");
	control_finish(call, CONTROL_OK);
}

void control_dispatch(struct control_call *call, int argc, char **argv)
{
	static const struct {
		const char *name;
		control_command_fn *run;
	} commands[] = {
		{ "status", run_status },   { "trace", run_trace },
		{ "keys", run_keys },	    { "clock", run_clock },
		{ "pending", run_pending }, { "approve", run_approve },
		{ "deny", run_deny },	    { "pair", IF_CONFIGURED(PAIRING, run_pair) },
	};
	const char *name = argc ? argv[0] : "";

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (commands[i].run && strcmp(commands[i].name, name) == 0) {
			commands[i].run(call, argc, argv);
			return;
		}
	}
	control_fail(call, CONTROL_USAGE,
		     "%s: unknown command, or its feature is not built in; see adbctl --help",
		     name);
}
