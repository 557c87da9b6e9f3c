/* Makes one system call fail, in a test and in the daemon that it starts afterwards. */
#pragma once

#include <linux/seccomp.h>
#include <stdint.h>
#include <sys/syscall.h>

/* Gives the seccomp `verdict` to the call, if its third argument has all of `bits`. */
void intercept(unsigned int call, uint32_t bits, uint32_t verdict);
