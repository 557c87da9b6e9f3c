/* The daemon's signals, delivered through the loop. */
#pragma once

/* SIGTERM and SIGINT quit the loop, SIGHUP reloads, SIGCHLD reaps, and SIGPIPE is ignored. */
int signals_open(void);
void signals_close(void);
