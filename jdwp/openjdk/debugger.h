/* The connection to the attached debugger. Any thread may call any of these. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Takes over `fd`, and keeps it as the connection if the JDWP handshake succeeds within the time.
 */
int debugger_open(int fd, int timeout_ms);

/* Wakes any thread that is reading or writing. */
void debugger_close(void);

bool debugger_is_open(void);

/* Whether it is open and the debugger has not hung up. */
bool debugger_is_live(void);

/* These return 0 or -errno. The end of the connection is -EPIPE. */
int debugger_read(void *data, size_t length);
int debugger_write(const void *data, size_t length);
