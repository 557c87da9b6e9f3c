/* A directory that stands in for the root of sysfs and its like, for one test. */
#pragma once

extern char scratch[];

/* A Check fixture. */
void scratch_make(void);
void scratch_remove(void);

/* Writes a file under it, and makes the directories on the way. */
void scratch_write(const char *name, const char *content);
