/* Signals as a descriptor, so that nothing runs in a handler. Lists of numbers end with 0. */
#pragma once

/* Blocks those signals, and returns a non-blocking signalfd for them, or -errno. */
int signals_fd(const int *numbers);

/* For a child, as a program would inherit the blocked signals. */
void signals_unblock_all(void);

/* Returns the next signal of such a descriptor, or 0 if there is none. */
int signals_take(int fd);

/* For a process with a loop: calls arrived() from there, and ignores SIGPIPE. */
int signals_open(const int *numbers, void (*arrived)(int number));
void signals_close(void);
