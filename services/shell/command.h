/* The process that a shell stream runs, and the pipes or the terminal that lead to it. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "services/shell/protocol.h"

struct command {
	/* Our non-blocking ends, or -1. With a pty, the first two are its master. */
	int input, output, errors;
	/* Becomes readable when command_reap() has work. */
	int signals;
	bool pty;

	bool exited;
	/* The exit status, or 128 plus the signal. */
	uint8_t status;

	pid_t pid;
	/* The command's standard descriptors. With a pty there is only the first. */
	int far_ends[3];
	bool own_session;
};

/* Makes the pty or the pipes. Returns 0 or -errno; the process is expected to end on failure. */
int command_prepare(struct command *command, const struct shell_options *options);

/* Runs `text` under /bin/sh, or the login shell if it is empty. Returns 0 or -errno. */
int command_start(struct command *command, const char *text);

/* Sets `exited` and `status` if the command has ended. */
void command_reap(struct command *command);

/* Ends the input, closes the pty, and sends SIGHUP to a command that is still running. */
void command_hang_up(struct command *command);
