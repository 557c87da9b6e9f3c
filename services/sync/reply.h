/*
 * The sync service's output. Replies are queued, so that many go out in one write, and so that
 * requests can still be read while the client takes no replies.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "adbd/base/util.h"

/* Queues a record. Once the host is gone, it is dropped. */
void reply_add(const void *record, size_t length);
void reply_header(uint32_t id, uint32_t value);
void reply_fail(const char *format, ...) PRINTF_LIKE(1, 2);

/* Sends what can go without waiting. Returns whether some is left. */
bool reply_send_some(void);

/* Waits until at most `length` bytes are queued. Returns false if the host is gone. */
bool reply_drain_to(size_t length);

/* Call between requests. Returns false if the client is too far behind and takes nothing. */
bool reply_check_backlog(void);

/* Sends what is queued, then `length` bytes that are in `pipe`. False if the host is gone. */
bool reply_splice(int pipe, size_t length);

/* For long work that sends nothing, and so would not notice. */
bool reply_host_is_there(void);

/* Sends what is queued while it waits for `events` on `fd`. False if the host is gone. */
bool reply_wait_for(int fd, short events, int timeout_ms);
