/*
 * A unix socket can tell its reader who wrote each message (SCM_CREDENTIALS), whoever connected it.
 * If the daemon wrote for a confined user, their data would arrive in root's name. So a child that
 * runs as the user does the writing.
 */
#pragma once

/* Takes over the unix socket `fd`. Returns one that leads to it through a child, or -errno. */
int deputy_start(int fd);

/* Like deputy_start() where that is needed. Any other descriptor is returned as it is. */
int deputy_interpose(int fd);
