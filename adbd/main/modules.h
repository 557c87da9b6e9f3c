/* Wires the daemon together. */
#pragma once

/* Hands the core every module that is built in. */
void modules_add_built_in(void);
