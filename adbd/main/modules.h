/* Wires the daemon together. */
#pragma once

/* Hands the core every module that is built in. */
void modules_add_built_in(void);

/* For --check: each transport may be off, and none can tell that all are. Counts the faults. */
int modules_check_ways_in(void);
