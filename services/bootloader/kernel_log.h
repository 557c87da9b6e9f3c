/* bootloader:debug, which streams the kernel log. */
#pragma once

#include <stddef.h>

/* Rewrites a record of /dev/kmsg as dmesg shows it. Returns the length, cut to fit `size`. */
size_t kernel_log_format(char *line, size_t size, const char *record);

/* A child's main: writes the log from its start, and follows it until standard input ends. */
int kernel_log_serve(const void *unused);
