/* The interface between the control socket and the commands that adbctl can give. */
#pragma once

#include <stddef.h>

#include "adbd/base/util.h"
#include "adbd/protocol/control.h"

#define CONTROL_NO_MEMORY "the daemon is out of memory"

struct report;

/* One run of a command. It lasts until control_finish(), or until abandoned() has been called. */
struct control_call;

/*
 * A command, which runs in the loop. `argv` starts with its name, ends with NULL, and lasts as long
 * as the call. It must end with control_finish(), control_fail() or control_defer().
 */
typedef void control_command_fn(struct control_call *call, int argc, char **argv);

/* In key_commands.c; and the last with the pairing code, where that is built in. */
control_command_fn run_keys, run_pending, run_approve, run_deny, run_clock, run_pair;

/* Sends one line to adbctl's standard output. Control characters are escaped. */
void control_print(struct control_call *call, const char *format, ...) PRINTF_LIKE(2, 3);

/* Ends the call, with adbctl's exit status. */
void control_finish(struct control_call *call, enum control_status status);

/* Prints an error and ends the call. */
void control_fail(struct control_call *call, enum control_status status, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* Prints a report and ends the call. `options` ends with NULL, and may hold --json. */
void control_report(struct control_call *call, char **options,
		    void (*describe)(struct report *report));

/*
 * Promises to finish later. If the client goes first, or the daemon stops, abandoned() is called
 * instead: from the loop or the module's stop(), never from within one of the functions above.
 */
void control_defer(struct control_call *call, void (*abandoned)(void *data), void *data);

/*
 * Points `argv`, which has room for CONTROL_MAX_WORDS and a NULL, at the words in `bytes`. Returns
 * their number, -EAGAIN if the request has not ended yet, or -E2BIG if it passes a limit.
 */
int control_parse_request(char *bytes, size_t length, char **argv);

/* Finds and runs the command that `argv` names. */
void control_dispatch(struct control_call *call, int argc, char **argv);
