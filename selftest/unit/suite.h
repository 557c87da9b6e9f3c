/* What every Check program shares. */
#pragma once

#include <check.h>

/* Each test program defines this, and adds its tests and fixtures. main() is in suite.c. */
void add_tests(TCase *tests);
