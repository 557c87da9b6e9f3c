/* One-shot timers on the loop. They share one timerfd, so starting one cannot fail. */
#pragma once

#include <stdint.h>

#include "adbd/base/list.h"

/* Starts zeroed, but for `expired`. */
struct timer {
	struct list node;
	uint64_t deadline_ms;
	void (*expired)(struct timer *timer);
};

/* Call after loop_open(). */
int timers_open(void);
void timers_close(void);

/* Starts the timer, or moves its deadline. */
void timer_start(struct timer *timer, uint64_t delay_ms);
void timer_stop(struct timer *timer);

static inline bool timer_running(const struct timer *timer)
{
	return list_linked(&timer->node);
}
