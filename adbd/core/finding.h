/* The lines that adbd --check prints. */
#pragma once

#include "adbd/base/util.h"

/* Each prints one line, and returns the number of problems in it, to be added up. */
int say_ok(const char *format, ...) PRINTF_LIKE(1, 2);
int say_problem(const char *format, ...) PRINTF_LIKE(1, 2);
