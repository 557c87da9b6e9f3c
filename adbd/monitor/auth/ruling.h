/* The one place that decides whether a key or a grant lets a host in now, and with what rights. */
#pragma once

#include "adbd/base/util.h"
#include "adbd/session/rights.h"

struct host;

/* What a host comes with. Whether it holds the key is for its gate to find out. */
struct claim {
	const struct host *host;
	const struct key *key;
	/* The grant that it showed, or NULL. */
	const struct grant *grant;
	/* Without one: whether the grants in the keyring count. */
	bool with_stored_grants;
};

struct ruling {
	/* From worst to best. */
	enum {
		RULING_UNKNOWN_KEY,
		RULING_REFUSED,
		RULING_ADMITTED,
	} outcome;
	/* For a refusal, only the key and the grant's name are set. */
	struct rights rights;

	char reason[320];
	/* It may be admitted when time has passed, or the clock has been set. */
	bool awaits_clock;
	/* The refusal is about a stored grant, and nothing is held against the key. */
	bool is_about_stored_grant;
};

void ruling_make(struct ruling *ruling, const struct claim *claim);

/* Whether the host is a mere stranger, whom a person or the auth-hook may still let in. */
static inline bool ruling_leaves_to_approval(const struct ruling *ruling)
{
	return ruling->outcome == RULING_UNKNOWN_KEY ||
	       (ruling->outcome == RULING_REFUSED && ruling->is_about_stored_grant);
}

/* Refuses for a reason of the gate's own, whatever the outcome was. */
void ruling_refuse(struct ruling *ruling, const char *format, ...) PRINTF_LIKE(2, 3);

/* Tells the log and the audit log of a refusal, for a host that stays connected. */
void ruling_log_refusal(const struct ruling *ruling, const struct host *host);

/* The same, and closes the host. */
void ruling_close_host(const struct ruling *ruling, struct host *host);
