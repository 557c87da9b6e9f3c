/* adb-loopback shell and raw: a command, a login, or any service at all on this terminal. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "selftest/loopback/command.h"
#include "selftest/loopback/console.h"

extern const struct command shell_command;

static int name_shell(struct buffer *destination, struct console_mode mode, char **words)
{
	const char *term = getenv("TERM");
	int error = buffer_printf(destination, "shell");

	if (!error && mode.framed && term && !strpbrk(term, ",:"))
		error = buffer_printf(destination, ",TERM=%s", term);
	if (!error && mode.framed)
		error = buffer_printf(destination, ",v2,%s", mode.terminal ? "pty" : "raw");
	if (!error)
		error = buffer_printf(destination, ":");
	for (char **word = words; *word && !error; word++)
		error = buffer_printf(destination, "%s%s", word == words ? "" : " ", *word);
	return error;
}

static int run_shell(int argc, char **argv)
{
	struct console_mode mode = { 0 };
	struct buffer destination = { 0 };
	int status = CONSOLE_FAILED, flag, choice = 0;
	struct host_link *link;

	optind = 0;
	while ((flag = getopt(argc, argv, "+ntT")) != -1) {
		if (flag == '?')
			return loopback_usage(&shell_command);
		if (flag == 'n')
			mode.no_input = true;
		else
			choice = flag;
	}
	link = loopback_connect();
	if (!link)
		return CONSOLE_FAILED;
	mode.framed = host_has_feature(link, "shell_v2");
	mode.terminal = choice ? choice == 't' : optind == argc && isatty(STDIN_FILENO);
	if (name_shell(&destination, mode, argv + optind) == 0)
		status = console_run(link, (const char *)destination.data, mode);
	buffer_free(&destination);
	host_link_free(link);
	return status;
}

static int run_raw(int argc UNUSED, char **argv)
{
	struct host_link *link = loopback_connect();
	int status = link ? console_run(link, argv[1], (struct console_mode){ 0 }) : CONSOLE_FAILED;

	host_link_free(link);
	return status;
}

const struct command shell_command = {
	.name = "shell",
	.arguments = "[-n] [-t|-T] [COMMAND]...",
	.summary = "run a command, or log in; -n sends no input, -t forces a pty, -T forbids one",
	.max_arguments = -1,
	.run = run_shell,
};

const struct command raw_command = {
	.name = "raw",
	.arguments = "SERVICE",
	.summary = "join any service, such as source:1000, to standard input and output",
	.min_arguments = 1,
	.max_arguments = 1,
	.run = run_raw,
};
