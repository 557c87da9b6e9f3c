/*
 * Stands in for the shell service where a host may only read logs. It runs one tool, with no shell,
 * no input and no terminal, and notes the report that bugreportz names, so that it can be pulled.
 */
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/process/child.h"
#include "adbd/session/audit.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "services/logs/request.h"
#include "services/shell/protocol.h"

enum {
	POLL_OUTPUT,
	POLL_ERRORS,
	POLL_HOST,
	POLL_COUNT
};

struct relay {
	bool framed;
	struct pollfd polled[POLL_COUNT];
	/* Where to note the report, or NULL; and the line of output that is arriving. */
	char *report;
	char line[PATH_MAX];
	size_t line_length;
};

static void look_for_report(struct relay *relay, const uint8_t *data, size_t length)
{
	for (const uint8_t *end = data + length; relay->report && data < end; data++) {
		if (*data != '\n') {
			if (relay->line_length < sizeof(relay->line) - 1)
				relay->line[relay->line_length++] = (char)*data;
			continue;
		}
		relay->line[relay->line_length] = '\0';
		relay->line_length = 0;
		if (text_after(relay->line, "OK:/"))
			text_copy(relay->report, PATH_MAX, relay->line + strlen("OK:"));
	}
}

/* `frame` has room for a header before its `length` bytes. */
static bool send_frame(const struct relay *relay, enum shell_frame_id id, uint8_t *frame,
		       size_t length)
{
	size_t skipped = relay->framed ? 0 : SHELL_HEADER_SIZE;

	shell_put_header(frame, id, length);
	return write_all(STDOUT_FILENO, frame + skipped, SHELL_HEADER_SIZE + length - skipped) == 0;
}

static bool pass_on(struct relay *relay, int index)
{
	uint8_t frame[SHELL_HEADER_SIZE + 16 * KIB], *data = frame + SHELL_HEADER_SIZE;
	struct pollfd *from = &relay->polled[index];
	ssize_t count;

	if (!from->revents)
		return true;
	count = read(from->fd, data, sizeof(frame) - SHELL_HEADER_SIZE);
	if (count <= 0) {
		close_fd(&from->fd);
		return true;
	}
	if (index == POLL_OUTPUT)
		look_for_report(relay, data, (size_t)count);
	return send_frame(relay, index == POLL_OUTPUT ? SHELL_STDOUT : SHELL_STDERR, frame,
			  (size_t)count);
}

/* Returns false if the host goes before the output ends. */
static bool relay_output(struct relay *relay)
{
	while (relay->polled[POLL_OUTPUT].fd >= 0 || relay->polled[POLL_ERRORS].fd >= 0) {
		if (poll(relay->polled, POLL_COUNT, -1) < 0 || relay->polled[POLL_HOST].revents ||
		    !pass_on(relay, POLL_OUTPUT) || !pass_on(relay, POLL_ERRORS))
			return false;
	}
	return true;
}

static _Noreturn void become_tool(const struct logs_request *wanted, int output, int errors)
{
	int error;

	close(STDIN_FILENO);
	if (open("/dev/null", O_RDONLY) != STDIN_FILENO || dup2(output, STDOUT_FILENO) < 0 ||
	    dup2(errors, STDERR_FILENO) < 0 || setpgid(0, 0) < 0 ||
	    (wanted->tags && setenv("ANDROID_LOG_TAGS", wanted->tags, 1) < 0))
		_exit(SHELL_EXIT_CANNOT_START);
	error = child_exec(wanted->arguments[0], wanted->arguments);
	dprintf(STDERR_FILENO, "adbd: cannot run %s: %s\n", wanted->arguments[0], strerror(-error));
	_exit(SHELL_EXIT_CANNOT_START);
}

/* Returns the tool's exit status, or -1 if the host went first. */
static int run_tool(struct relay *relay, const struct logs_request *wanted)
{
	int output[2], errors[2], status;
	pid_t pid;

	if (pipe2(output, O_CLOEXEC) < 0 || pipe2(errors, O_CLOEXEC) < 0 || (pid = fork()) < 0)
		return SHELL_EXIT_CANNOT_START;
	if (pid == 0)
		become_tool(wanted, output[1], errors[1]);
	setpgid(pid, pid);
	close(output[1]);
	close(errors[1]);
	relay->polled[POLL_OUTPUT] = (struct pollfd){ .fd = output[0], .events = POLLIN };
	relay->polled[POLL_ERRORS] = (struct pollfd){ .fd = errors[0], .events = POLLIN };
	relay->polled[POLL_HOST] = (struct pollfd){ .fd = STDOUT_FILENO };
	if (!relay_output(relay) || waitpid(pid, &status, 0) < 0) {
		kill(-pid, SIGTERM);
		return -1;
	}
	return child_shell_status(status);
}

static int run_logs(const struct service_request *request)
{
	uint8_t frame[SHELL_HEADER_SIZE + 1];
	struct relay relay = { .framed = text_list_has(request->options, "v2") };
	struct logs_request wanted;
	int status;

	if (!logs_request_parse(&wanted, request->argument))
		return EXIT_FAILURE;
	/* With -s the output is the archive, in which anybody could plant an OK: line. */
	if (strcmp(wanted.arguments[0], "bugreportz") == 0 &&
	    !(wanted.arguments[1] && strcmp(wanted.arguments[1], "-s") == 0))
		relay.report = request->requester->last_report;
	status = run_tool(&relay, &wanted);
	audit_command(request->argument, status);
	frame[SHELL_HEADER_SIZE] = (uint8_t)status;
	if (status >= 0 && relay.framed)
		send_frame(&relay, SHELL_EXIT, frame, 1);
	return EXIT_SUCCESS;
}

static void open_logs(struct service_request *request)
{
	struct requester *requester = request->requester;

	if (!requester->last_report) {
		void *page = mmap(NULL, PATH_MAX, PROT_READ | PROT_WRITE,
				  MAP_SHARED | MAP_ANONYMOUS, -1, 0);

		requester->last_report = page == MAP_FAILED ? NULL : page;
	}
	service_fork(request);
}

static void decline(struct service_request *request, const char *reason)
{
	uint8_t reply[SHELL_FAILURE_SIZE];

	service_reply(request, reply,
		      shell_format_failure(reply, text_list_has(request->options, "v2"), reason));
}

static bool reads_logs(const char *command)
{
	struct logs_request wanted;

	return logs_request_parse(&wanted, command);
}

static int logs_start(void)
{
	service_set_logs_test(reads_logs);
	return 0;
}

static const struct service services[] = {
	{ .name = "logs", .open = open_logs, .child = run_logs, .decline = decline },
	{ 0 },
};

const struct module logs_module = { .services = services, .start = logs_start };
