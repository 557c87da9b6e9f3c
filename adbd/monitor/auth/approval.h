/* Hosts that offered an unknown key, and wait for somebody to decide. */
#pragma once

#include "adbd/base/list.h"
#include "adbd/monitor/auth/keysource.h"
#include "adbd/monitor/auth/ruling.h"

struct host;
struct report;

/* The gate sets the first four fields, and zeroes the rest. */
struct applicant {
	struct host *host;
	struct key key;
	/* The grant that it showed, or NULL. */
	const struct grant *grant;
	/* It may come in: with `once`, although its key is not trusted. It has stopped waiting. */
	void (*approved)(struct applicant *applicant, bool once);

	struct list node;
	/* For trust-first-usb-host: a last look at the key files. */
	struct keysource_request recheck;
	bool hook_asked;
	/* It was refused by a ruling, which may change, and not by a person or the hook. */
	bool ruled_out;
};

static inline struct claim applicant_claim(const struct applicant *applicant)
{
	return (struct claim){ applicant->host, &applicant->key, applicant->grant, true };
}

/* For the gate. approved() may be called at once. Withdrawing one that is not waiting is fine. */
void approval_request(struct applicant *applicant);
void approval_withdraw(struct applicant *applicant);

/* The first waiting host for NULL, else the next; NULL at the end. */
const struct applicant *approval_next(const struct applicant *previous);

/* These apply to every host that waits with `key`. To approve for good, use keystore_add(). */
void approval_allow_once(const struct key *key);
void approval_deny(const struct key *key);

/* Whether the settings give an unknown host a way in without adbctl. */
bool approval_is_automatic(void);

/* Describes the waiting hosts, in the list "pending". */
void approval_report(struct report *report);
