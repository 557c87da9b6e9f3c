/* pm and cmd: hand `adb install` and `adb uninstall` to the command in the installer setting. */
#include <err.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "services/helpers/tools/process.h"
#include "services/helpers/tools/scratch.h"
#include "services/helpers/tools/tools.h"

#define USAGE                                                                                      \
	"pm install [OPTION...] FILE | install [OPTION...] -S SIZE | uninstall [OPTION...] NAME"

struct order {
	const char *action, *operand, *size;
	/* The other arguments, for the installer. */
	char **options;
	size_t option_count;
};

/* Clients look for "Success" or "Failure" at the very start of the output. */
PRINTF_LIKE(1, 2) static int failure(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	fputs("Failure [", stdout);
	vprintf(format, arguments);
	puts("]");
	va_end(arguments);
	return EXIT_FAILURE;
}

/* The operand is last. The options are gathered at the start of `words`. */
static void parse_order(struct order *order, char **words)
{
	bool installing = strcmp(order->action, "install") == 0;

	for (order->options = words; *words; words++) {
		if (installing && strcmp(*words, "-S") == 0 && words[1])
			order->size = *++words;
		else if (!words[1] && !order->size)
			order->operand = *words;
		else if (strcmp(*words, "-") != 0)
			order->options[order->option_count++] = *words;
	}
}

/*
 * Copies `size` bytes of input to `fd`, which may be -errno, and returns 0 or -errno. It reads on
 * after an error, because the client reads our answer only once it has sent everything.
 */
static int receive(int fd, uint64_t size)
{
	static char chunk[64 * KIB];
	int error = fd < 0 ? fd : 0;

	while (size) {
		ssize_t count =
			read(STDIN_FILENO, chunk, size < sizeof(chunk) ? size : sizeof(chunk));

		if (count <= 0)
			return -ENODATA;
		if (!error)
			error = write_all(fd, chunk, (size_t)count);
		size -= (uint64_t)count;
	}
	return error;
}

static int receive_package(struct order *order, int scratch_error)
{
	uint64_t size;
	int fd, error;

	if (parse_number(order->size, INT64_MAX, &size) < 0)
		return failure("-S needs a number of bytes");
	fd = scratch_error ? scratch_error : scratch_open("package.apk", &order->operand);
	error = receive(fd, size);
	if (fd >= 0 && close(fd) < 0 && !error)
		error = -errno;
	if (!error || scratch_error)
		return EXIT_SUCCESS;
	return failure("could not store all %s bytes in %s: %s", order->size, scratch_directory(),
		       error == -ENODATA ? "the input ended" : strerror(-error));
}

/*
 * The setting is shell text; the host's words only ever follow it as "$@". Where there is no shell,
 * it is split at blanks. Runs in the child, and so frees nothing.
 */
static int exec_installer(const void *data)
{
	const struct order *order = data;
	const char *installer = getenv("ADBD_INSTALLER");
	const char **words = calloc(strlen(installer) + order->option_count + 8, sizeof(*words));
	const char *shell = program_exists("sh") ? "sh" : "/system/bin/sh";
	bool has_shell = *shell != '/' || access(shell, X_OK) == 0;
	size_t count = 0;
	char *text;

	if (!words || asprintf(&text, "%s%s", installer, has_shell ? " \"$@\"" : "") < 0)
		err(EXIT_FAILURE, "cannot run the installer");
	if (has_shell) {
		words[count++] = shell;
		words[count++] = "-c";
		words[count++] = text;
		words[count++] = "installer";
	} else {
		for (char *word = strtok(text, " \t"); word; word = strtok(NULL, " \t"))
			words[count++] = word;
	}
	words[count++] = order->action;
	words[count++] = order->operand;
	memcpy(words + count, order->options, order->option_count * sizeof(*words));
	exit(process_exec(words));
}

/* The output goes to a file: it must follow the verdict, and a started service may hold it open. */
static int run_installer(const struct order *order)
{
	const char *path;
	int output = scratch_open("output", &path), status;
	char chunk[4 * KIB];
	ssize_t count;

	if (output < 0)
		return failure("cannot make %s: %s", path, strerror(-output));
	scratch_hold_signals();
	status = process_wait(process_start(exec_installer, order, output,
					    PROCESS_JOIN_ERRORS | PROCESS_MAY_OUTLIVE));
	if (status == 0)
		puts("Success");
	else
		failure("the installer exited with status %d", status);
	for (off_t at = 0; (count = pread(output, chunk, sizeof(chunk), at)) > 0; at += count)
		fwrite(chunk, 1, (size_t)count, stdout);
	close(output);
	return status != 0;
}

int pm_main(int argc, char **argv)
{
	struct order order = { .action = argc > 1 ? argv[1] : "" };
	const char *installer = getenv("ADBD_INSTALLER");
	int error;

	if (strcmp(order.action, "install") != 0 && strcmp(order.action, "uninstall") != 0)
		return failure("this stand-in for pm lacks '%s'; it has: " USAGE, order.action);
	parse_order(&order, argv + 2);
	error = scratch_create("adbd-install", 0);
	if (order.size && receive_package(&order, error) != EXIT_SUCCESS)
		return EXIT_FAILURE;
	if (error)
		return failure("cannot make a temporary directory: %s", strerror(-error));
	if (!order.operand || !*order.operand || *order.operand == '-')
		return failure("usage: " USAGE);
	if (!installer || !*installer)
		return failure("no installer is set: see the installer setting in adbd.conf(5)");
	return run_installer(&order);
}

int cmd_main(int argc, char **argv)
{
	static char pm[] = "pm";

	if (argc < 2 || strcmp(argv[1], "package") != 0)
		errx(EXIT_FAILURE, "this stand-in has only the package service, not '%s'",
		     argc < 2 ? "" : argv[1]);
	argv[1] = pm;
	return process_exec(argv + 1);
}
