/* Runs a command between the two halves of its stream, and decides when each of them ends. */
#include "services/shell/relay.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/session/audit.h"
#include "services/shell/input.h"
#include "services/shell/output.h"

/* `adb exec-in` closes at once, so a command with empty input needs time to start. */
#define UNFRAMED_TIMEOUT_MS 1000
/* More than a pipe or a terminal holds, so a job that sends this much is still writing. */
#define LINGER_BYTES (4 * MIB)
#define PARTING_MS 250
#define FOREVER (-1)

enum {
	POLL_OUTPUT,
	POLL_ERRORS,
	POLL_INPUT,
	POLL_HOST,
	POLL_SIGNALS,
	POLL_COUNT
};

struct relay {
	const struct shell_relay_spec *spec;
	bool errors_first;
	struct command command;
	struct shell_input input;
	struct shell_output output;
};

static void relay_output(struct relay *relay, bool errors, const struct pollfd *polled)
{
	struct command *command = &relay->command;
	int *fd = errors ? &command->errors : &command->output;
	short events = polled[errors ? POLL_ERRORS : POLL_OUTPUT].revents;
	bool pumped;

	if (!events || shell_output_blocked(&relay->output))
		return;
	/* They take turns, so that a flood on one cannot hold up the other. */
	relay->errors_first = !errors;
	pumped = command_ensure_pump(command, errors ? STDERR_FILENO : STDOUT_FILENO);
	if (!shell_output_relay(&relay->output, *fd, pumped, errors ? SHELL_STDERR : SHELL_STDOUT))
		close_fd(fd);
}

/* Waits for something to do, and does it. Returns false if nothing came in time. */
static bool step(struct relay *relay, int timeout_ms)
{
	struct command *command = &relay->command;
	bool blocked = shell_output_blocked(&relay->output);
	bool errors_first = relay->errors_first;
	struct pollfd polled[POLL_COUNT] = {
		[POLL_OUTPUT] = { .fd = blocked ? -1 : command->output, .events = POLLIN },
		[POLL_ERRORS] = { .fd = blocked ? -1 : command->errors, .events = POLLIN },
		[POLL_INPUT] = shell_input_wait(&relay->input),
		[POLL_HOST] = { .fd = relay->output.host_gone ? -1 : STDOUT_FILENO,
				.events = blocked ? POLLOUT : 0 },
		[POLL_SIGNALS] = { .fd = command->signals, .events = POLLIN },
	};
	int ready = poll(polled, POLL_COUNT, timeout_ms);

	if (ready < 0 && errno != EINTR && errno != ENOMEM)
		_exit(EXIT_FAILURE);
	if (polled[POLL_HOST].revents & POLLERR)
		shell_output_close(&relay->output);
	else if (polled[POLL_HOST].revents)
		shell_output_flush(&relay->output);
	if (polled[POLL_INPUT].revents)
		shell_input_relay(&relay->input, polled[POLL_INPUT].revents);
	relay_output(relay, errors_first, polled);
	relay_output(relay, !errors_first, polled);
	if (polled[POLL_SIGNALS].revents)
		command_reap(command);
	if (command->must_leave)
		shell_output_close(&relay->output);
	return ready != 0;
}

static bool output_open(const struct command *command)
{
	return command->output >= 0 || command->errors >= 0;
}

static void wait_until_sent(struct relay *relay)
{
	while (shell_output_blocked(&relay->output))
		step(relay, FOREVER);
}

/* Waits for the host, and returns whether there may be more output for it. */
static bool may_send_more(struct relay *relay)
{
	wait_until_sent(relay);
	return output_open(&relay->command) && !relay->output.host_gone;
}

/*
 * A filter that the command started may have more to come, but a detached job may hold the pipes
 * open for ever. So we wait a little, not counting the time that a slow host takes.
 */
static void linger(struct relay *relay)
{
	uint64_t last_byte = relay->output.taken + LINGER_BYTES;
	size_t left_ms = relay->spec->linger_ms;

	while (may_send_more(relay) && left_ms && relay->output.taken < last_byte) {
		uint64_t start_ms = clock_ms();

		step(relay, (int)left_ms);
		left_ms -= min_size(left_ms, (size_t)(clock_ms() - start_ms));
	}
}

/* Sends what has been written so far. A pump marks its end; anything else is read until dry. */
static void send_tail(struct relay *relay)
{
	uint64_t last_byte = relay->output.taken + LINGER_BYTES;

	while (may_send_more(relay)) {
		uint64_t taken = relay->output.taken;

		if (command_finish_output(&relay->command)) {
			step(relay, FOREVER);
			last_byte = relay->output.taken + LINGER_BYTES;
		} else if (taken >= last_byte) {
			return;
		} else {
			step(relay, 0);
			if (relay->output.taken == taken && !command_finish_output(&relay->command))
				return;
		}
	}
}

static unsigned int input_timeout_ms(const struct relay *relay)
{
	const struct shell_relay_spec *spec = relay->spec;

	if (spec->options.pty)
		return 0;
	if (relay->input.any_sent)
		return spec->input_timeout_ms;
	return spec->options.framed ? 0 : UNFRAMED_TIMEOUT_MS;
}

/* The host has gone, but what it sent before still has to arrive, and be acted on. */
static void deliver_last_input(struct relay *relay)
{
	uint64_t progress_ms = clock_ms();
	int64_t left_ms = 0;

	do {
		uint64_t delivered = relay->input.delivered;

		step(relay, (int)left_ms);
		if (relay->input.delivered != delivered)
			progress_ms = clock_ms();
		left_ms = (int64_t)(progress_ms + input_timeout_ms(relay) - clock_ms());
	} while (left_ms > 0 && !relay->command.exited && !relay->command.must_leave);
}

/* Most commands end at the hang-up. We wait only briefly for one that does not, or for its jobs. */
static void leave(struct relay *relay)
{
	struct command *command = &relay->command;
	uint64_t deadline_ms = clock_ms() + PARTING_MS;
	int64_t left_ms;

	while (!command_is_over(command) && (left_ms = (int64_t)(deadline_ms - clock_ms())) > 0)
		step(relay, (int)left_ms);
	command_leave(command);
	/* A job that lives on would die of SIGPIPE if nobody read its output. */
	while (output_open(command) && !command->must_leave)
		step(relay, FOREVER);
}

static void send_result(struct relay *relay)
{
	struct command *command = &relay->command;
	uint64_t deadline_ms = clock_ms() + PARTING_MS;

	/* A dying process closes its pipes before it has a status. */
	while (command_awaits_pump(command) && clock_ms() < deadline_ms)
		step(relay, PARTING_MS);
	wait_until_sent(relay);
	if (command->lost_data)
		shell_output_send_failure(&relay->output,
					  "data may be lost: a process that carried it was killed");
	else
		shell_output_send_status(&relay->output, command->status);
}

static void supervise(struct relay *relay)
{
	struct command *command = &relay->command;

	while (!command->exited && !relay->output.host_gone)
		step(relay, FOREVER);
	if (command->exited) {
		audit_command(relay->spec->command, command->status);
		linger(relay);
		send_tail(relay);
		send_result(relay);
		wait_until_sent(relay);
		shell_output_close(&relay->output);
	} else {
		deliver_last_input(relay);
		audit_command(relay->spec->command, command->exited ? command->status : -1);
	}
	command_hang_up(command);
	leave(relay);
}

static void await_window_size(struct relay *relay)
{
	struct pollfd input = shell_input_wait(&relay->input);

	if (poll(&input, 1, (int)relay->spec->size_wait_ms) > 0)
		shell_input_relay(&relay->input, input.revents);
}

static int report_failure(bool framed, const char *action, int error)
{
	uint8_t reply[SHELL_FAILURE_SIZE];
	char reason[128];

	snprintf(reason, sizeof(reason), "cannot %s: %s", action, strerror(-error));
	write_all(STDOUT_FILENO, reply, shell_format_failure(reply, framed, reason));
	return SHELL_EXIT_CANNOT_START;
}

int shell_relay_run(const struct shell_relay_spec *spec)
{
	/* Static, so that only the pages in use are ever touched. */
	static struct relay relay;
	const struct shell_options *options = &spec->options;
	int error = command_prepare(&relay.command, options);

	if (error)
		return report_failure(
			options->framed,
			options->pty ? "open a pty (is /dev/pts mounted?)" : "make pipes", error);
	relay.spec = spec;
	shell_input_init(&relay.input, &relay.command, options->framed);
	shell_output_init(&relay.output, options->framed);
	if (options->pty && options->framed)
		await_window_size(&relay);
	error = command_start(&relay.command, spec->command);
	if (error)
		return report_failure(options->framed, "start a process", error);
	/* We may outlive the daemon, and must not hold its log open. */
	close(STDERR_FILENO);
	supervise(&relay);
	return EXIT_SUCCESS;
}
