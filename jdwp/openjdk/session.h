/* The connection to the attached debugger. Any thread may call any of these. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Takes over `fd`, and makes it the session if the JDWP handshake succeeds within the time. */
int session_open(int fd, int timeout_ms);

/* Wakes any thread that is reading or writing. */
void session_close(void);

bool session_is_open(void);

/* Whether it is open and the debugger has not hung up. */
bool session_is_live(void);

/* These return 0 or -errno. The end of the session is -EPIPE. */
int session_read(void *data, size_t length);
int session_write(const void *data, size_t length);
