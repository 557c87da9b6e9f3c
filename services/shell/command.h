/* The process that a shell stream runs, and the pipes or the terminal that lead to it. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "services/shell/protocol.h"
#include "services/shell/pump.h"

#define COMMAND_SHELL_LOGIN "login"

/* The command-shell setting: a path, COMMAND_SHELL_LOGIN, or NULL for the system's shell. */
extern const char *command_shell;

struct command {
	/* Our non-blocking ends, or -1. With a pty, the first two are its master. */
	int input, output, errors;
	/* By standard descriptor. An end may be spliced only if it leads to a running pump. */
	struct pump pumps[3];
	/* Becomes readable when command_reap() has work. */
	int signals;
	bool pty;

	/* We have had SIGTERM, as from `killall adbd`. */
	bool must_leave;
	/* A pump was killed, so the input or the output may have been cut short. */
	bool lost_data;
	bool exited;
	/* The exit status, or 128 plus the signal. */
	uint8_t status;

	pid_t pid;
	/* The command's standard descriptors. With a pty there is only the first. */
	int far_ends[3];
	bool own_session;
};

/*
 * Makes the pty or the pipes, and puts the TERM of `options`, which must last, in the environment.
 * Returns 0 or -errno; the process is expected to end on failure.
 */
int command_prepare(struct command *command, const struct shell_options *options);

/* Runs `text` under command_shell, or the login shell if it is empty. Returns 0 or -errno. */
int command_start(struct command *command, const char *text);

/*
 * Call this before writing to `input`, or reading from a readable `output` or `errors`. It puts a
 * pump behind that end, if one is needed, and so may replace it. Returns whether there is one.
 */
bool command_ensure_pump(struct command *command, int standard_fd);

/* Asks the pumps to end with what has been written so far. Returns whether one has yet to. */
bool command_finish_output(struct command *command);

/* Whether an output has ended by itself, and its pump has yet to show how. */
bool command_awaits_pump(struct command *command);

/* Sets `exited` and `status` if the command has ended, `must_leave` and `lost_data`. */
void command_reap(struct command *command);

/* Ends the input, closes the pty, and sends SIGHUP to a command that is still running. */
void command_hang_up(struct command *command);

/* Whether the command, its output and its pumps have all ended. Reaps the pumps. */
bool command_is_over(struct command *command);

/*
 * After the hang-up: has pumps drop whatever the command's jobs still print, and closes those
 * outputs. One for which no pump can be started stays open, for the caller to drain.
 */
void command_leave(struct command *command);
