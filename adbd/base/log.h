/*
 * Logging to stderr, as "PROGRAM: text". Control characters are escaped, so text from a host is
 * safe to pass. A line that stderr has no room for is dropped and counted: logging never blocks.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "adbd/base/util.h"

/* Whether log_debug() prints. */
extern bool log_verbose;

void log_set_program(const char *name);

void log_error(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_info(const char *format, ...) PRINTF_LIKE(1, 2);
void log_debug(const char *format, ...) PRINTF_LIKE(1, 2);

/* The allowance of one kind of message that a stranger can cause. Starts zeroed. */
struct log_limit {
	uint64_t period_start_ms;
	unsigned int printed;
};

/* Like log_info(), but at most ten lines a minute for each `limit`. */
void log_limited(struct log_limit *limit, const char *format, ...) PRINTF_LIKE(2, 3);
