/* A thread that keeps this JVM registered with the daemon, and receives its debuggers. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/*
 * Starts the thread, unless it runs already. It turns a debugger away if busy() says, after a
 * moment, that another is still attached. Returns 0 or -errno.
 */
int registrar_start(const char *process_name, bool (*busy)(void));

/*
 * Waits for a debugger's connection, until a time of clock_ms(), or for ever if that is 0. Returns
 * it, or -ETIMEDOUT, or -ECANCELED unless the registrar is listening.
 */
int registrar_accept(uint64_t deadline_ms);

/* Turning this off ends a wait in registrar_accept(). The JVM stays registered. */
void registrar_set_listening(bool on);
