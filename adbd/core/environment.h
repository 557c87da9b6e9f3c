/* The environment that children start with. */
#pragma once

/* Replaces the whole environment with that of a fresh login. Returns 0 or -errno. */
int environment_reset(const char *user, const char *home, const char *shell);
