/*
 * What the daemon tells adbd --check: the last things that happened on the bus, and why a port
 * waits. Both are files in /run, so that they can be read when the daemon hangs, and in a build
 * without adbctl.
 */
#pragma once

#include <stdbool.h>

#include "adbd/base/util.h"
#include "config.h"

#define HISTORY_REASON_SIZE 512

/* Tests point this at a file of their own. */
extern const char *history_path;

/* Adds one short line to what earlier daemons left. Without the right to write, it is lost. */
void history_add(const char *format, ...) PRINTF_LIKE(1, 2);

/* Until this is called, history_add() does nothing. */
void history_start(void);

/* Prints the lines as facts, oldest first, each with the seconds since boot. */
void history_report(void);

/* Notes why the port of that index is not on the bus; NULL says that it no longer waits. */
void history_set_waiting(unsigned int port, const char *reason);

/* Stores that reason in HISTORY_REASON_SIZE bytes, if the daemon that gave it still runs. */
bool history_is_waiting(unsigned int port, char *reason);

#if !CONFIG_ADBD_REPORT
/* Nothing is recorded. The arguments are still compiled, but never evaluated. */
#define history_add(...) (0 ? history_add(__VA_ARGS__) : (void)0)
#define history_start() ((void)0)
#define history_set_waiting(port, reason) ((void)0)
#endif
