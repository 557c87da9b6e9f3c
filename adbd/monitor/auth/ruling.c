/* Holds a claim against the revocations, the keyring, the host's address and the date. */
#include "adbd/monitor/auth/ruling.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/identity/identity.h"
#include "adbd/monitor/audit_log.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/revoked.h"
#include "adbd/monitor/host.h"
#include "adbd/monitor/wall_clock.h"

/* The floor and the clock are read apart, and so may differ by a second. */
#define CLOCK_SLACK 2
#define REFUSAL_SIZE 640

void ruling_refuse(struct ruling *ruling, const char *format, ...)
{
	va_list arguments;

	ruling->outcome = RULING_REFUSED;
	va_start(arguments, format);
	vsnprintf(ruling->reason, sizeof(ruling->reason), format, arguments);
	va_end(arguments);
}

/* What from= is matched against: a bare IP address, or else the transport's name. */
static void name_origin(const struct host *host, char *origin)
{
	const char *address = host->origin + (host->origin[0] == '[');

	if (strpbrk(address, ".:") && host->reach != REACH_CABLE)
		text_copy(origin, strcspn(address, "]") + 1, address);
	else
		text_copy(origin, strcspn(host->name, ":") + 1, host->name);
}

static void check_origin(struct ruling *ruling, const struct host *host)
{
	char origin[HOST_NAME_SIZE];

	name_origin(host, origin);
	if (!key_options_admit_origin(&ruling->rights.options[RIGHTS_OF_LINE], origin))
		ruling_refuse(ruling, "the from option does not allow %s", origin);
	else if (!key_options_admit_origin(&ruling->rights.options[RIGHTS_OF_GRANT], origin))
		ruling_refuse(ruling, "the grant's source-address does not allow %s", origin);
}

static void check_dates(struct ruling *ruling, uint64_t start, const char *what)
{
	char date[WALL_CLOCK_TEXT_SIZE], clock[WALL_CLOCK_TEXT_SIZE], floor[WALL_CLOCK_TEXT_SIZE];
	uint64_t expiry = ruling->rights.expiry, now, system;

	if (expiry == KEY_NEVER && !start)
		return;
	now = wall_clock_now();
	system = wall_clock_system();
	wall_clock_format(system, clock);
	if (now >= expiry) {
		wall_clock_keep(expiry);
		wall_clock_format(expiry, date);
		if (system + CLOCK_SLACK >= now || system >= expiry)
			ruling_refuse(ruling, "%s expired at %s", what, date);
		else
			ruling_refuse(
				ruling,
				"%s expired at %s; the board's clock says %s, but it has been "
				"set back from %s",
				what, date, clock, wall_clock_format(now, floor));
	} else if (!wall_clock_is_known()) {
		ruling_refuse(ruling,
			      "%s has a time limit, and the board's clock is not set: it says %s",
			      what, clock);
		ruling->awaits_clock = true;
	} else if (now < start) {
		ruling_refuse(ruling, "%s is not valid until %s, and the board's clock says %s",
			      what, wall_clock_format(start, date), clock);
		ruling->awaits_clock = true;
	}
}

static void begin(struct ruling *ruling, const struct key *key)
{
	memset(ruling, 0, sizeof(*ruling));
	ruling->rights.key = *key;
	ruling->rights.expiry = KEY_NEVER;
}

/* The first line that admits decides. If none does, the first refusal stands. */
static void keep_better(struct ruling *ruling, const struct ruling *attempt)
{
	if (attempt->outcome > ruling->outcome)
		*ruling = *attempt;
}

/* It fails only for want of memory, as the line was read before. */
static bool take_line(struct ruling *ruling, const struct trusted_key *trusted,
		      struct key_line *line)
{
	const char *problem = key_line_parse(line, trusted->line);

	ruling->outcome = RULING_ADMITTED;
	if (problem)
		ruling_refuse(ruling, "%s", problem);
	ruling->rights.options[RIGHTS_OF_LINE] = line->options;
	ruling->rights.expiry = key_line_expiry(line);
	return !problem;
}

static void apply_authority(struct ruling *ruling, const struct host *host,
			    const struct grant *grant, const struct trusted_key *authority)
{
	struct rights *rights = &ruling->rights;
	const char *forced = key_options_get(&rights->options[RIGHTS_OF_GRANT], "command");
	bool outlasts_line;
	struct key_line line;

	if (!take_line(ruling, authority, &line))
		return;
	outlasts_line = grant->valid_before > rights->expiry;
	if (!outlasts_line)
		rights->expiry = grant->valid_before;
	if (!grant_names(grant, identity_serial(), key_options_get(&line.options, "principals")))
		ruling_refuse(ruling, "wrong board: the grant does not name %s", identity_serial());
	else if (forced && strcmp(forced, rights_value(rights, "command")) != 0)
		ruling_refuse(ruling,
			      "the grant and its authority's line force different commands");
	else
		check_origin(ruling, host);
	if (ruling->outcome == RULING_ADMITTED)
		check_dates(ruling, grant->valid_after,
			    outlasts_line ? "the authority's line" : "the grant");
}

/* Only a signature by an authority that we know ever reaches OpenSSL. */
static void rule_on_grant(struct ruling *ruling, const struct host *host, const struct grant *grant)
{
	const struct trusted_key *each = keyring_find(NULL, KEY_OF_AUTHORITY, grant->authority);
	struct rights *rights = &ruling->rights;
	struct ruling verified, attempt;
	const char *problem;

	if (!each) {
		ruling_refuse(ruling, "the grant is from an unknown authority, SHA256:%s",
			      grant->authority);
		return;
	}
	problem = grant_verify(grant, &rights->options[RIGHTS_OF_GRANT], &rights->has_grant);
	if (rights->has_grant) {
		text_copy(rights->grant_id, sizeof(rights->grant_id), grant->id);
		text_copy(rights->key.comment, sizeof(rights->key.comment), grant->id);
		rights->grant_serial = grant->serial;
	}
	if (problem)
		ruling_refuse(ruling, "the grant is bad: %s", problem);
	else if (strcmp(grant->key.sha256, rights->key.sha256) != 0)
		ruling_refuse(ruling, "the grant is for another key, SHA256:%s", grant->key.sha256);
	else if (revoked_has_grant(grant))
		ruling_refuse(ruling, "the grant%s is revoked",
			      revoked_has_authority(grant->authority) ? "'s authority" : "");
	if (ruling->outcome == RULING_REFUSED)
		return;
	for (verified = *ruling; each;
	     each = keyring_find(each, KEY_OF_AUTHORITY, grant->authority)) {
		attempt = verified;
		apply_authority(&attempt, host, grant, each);
		keep_better(ruling, &attempt);
	}
}

static void rule_on_key(struct ruling *ruling, const struct claim *claim)
{
	const char *sha256 = claim->key->sha256;
	const struct trusted_key *each = NULL;
	struct ruling attempt;
	struct key_line line;

	while ((each = keyring_find(each, KEY_OF_HOST, sha256))) {
		begin(&attempt, &each->key);
		attempt.outcome = RULING_ADMITTED;
		if (*each->line && take_line(&attempt, each, &line))
			check_origin(&attempt, claim->host);
		if (attempt.outcome == RULING_ADMITTED)
			check_dates(&attempt, 0, "the key");
		keep_better(ruling, &attempt);
	}
	while (claim->with_stored_grants && ruling->outcome != RULING_ADMITTED &&
	       (each = keyring_find(each, KEY_GRANT, sha256))) {
		begin(&attempt, claim->key);
		attempt.is_about_stored_grant = true;
		if (!key_line_parse(&line, each->line))
			rule_on_grant(&attempt, claim->host, &line.grant);
		keep_better(ruling, &attempt);
	}
}

void ruling_make(struct ruling *ruling, const struct claim *claim)
{
	/* A host that is online stays, as its user may be the one who can mend the file. */
	const char *problem = claim->host->state == HOST_ONLINE ? NULL : revoked_problem();

	begin(ruling, claim->key);
	if (claim->grant)
		rule_on_grant(ruling, claim->host, claim->grant);
	else
		rule_on_key(ruling, claim);
	if (problem)
		ruling_refuse(ruling, "nobody gets in while revoked-keys cannot be read: %s: %s",
			      revoked_file, problem);
	else if (revoked_has_key(claim->key))
		ruling_refuse(ruling, "the key is revoked");
	else
		return;
	ruling->is_about_stored_grant = ruling->awaits_clock = false;
}

static const char *audit_and_describe(const struct ruling *ruling, const struct host *host,
				      char *text)
{
	const struct rights *rights = &ruling->rights;

	audit_refusal(host->name, rights, ruling->reason);
	snprintf(text, REFUSAL_SIZE, "refused SHA256:%s%s%s: %s", rights->key.sha256,
		 rights->has_grant ? " with the grant " : "", rights->grant_id, ruling->reason);
	return text;
}

void ruling_log_refusal(const struct ruling *ruling, const struct host *host)
{
	/* Cables have their own allowance, so that a flood from the network does not hide them. */
	static struct log_limit allowances[2];
	char text[REFUSAL_SIZE];

	log_limited(&allowances[host->reach == REACH_CABLE], "%s: %s", host->name,
		    audit_and_describe(ruling, host, text));
}

void ruling_close_host(const struct ruling *ruling, struct host *host)
{
	char text[REFUSAL_SIZE];

	host_close(host, "%s", audit_and_describe(ruling, host, text));
}
