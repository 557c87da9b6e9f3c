/* Admits hosts by their keys, and ends their visits when those expire or change. */
#include "adbd/monitor/auth/holders.h"

#include <stdlib.h>
#include <string.h>

#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/keystore.h"
#include "adbd/monitor/host.h"
#include "adbd/monitor/wall_clock.h"

/*
 * How often to look at the date, which can jump, and how far the saved floor may fall behind it:
 * while a visit with a time limit lasts, and otherwise.
 */
#define VISIT_TICK_MS 1000
#define VISIT_SAVE_SECONDS 300
#define IDLE_TICK_MS 60000
#define IDLE_SAVE_SECONDS 3600

struct holder {
	struct list node;
	struct host *host;
	/* It was let in for this connection, with a key that is not trusted. */
	bool guest;
	bool showed_grant;
	/* Has one element if it showed a grant, and else none. */
	struct grant grant[];
};

/*
 * When the latest visit expires. Once that has passed the floor is saved, even if the host has
 * left, so that setting the clock back does not revive its key.
 */
static uint64_t last_expiry;

static void on_tick(struct timer *timer);

static struct list holders = LIST_INIT(holders);
static struct timer tick = { .expired = on_tick };

static struct holder *holder_at(struct list *node)
{
	return container_of(node, struct holder, node);
}

static void review(struct holder *holder)
{
	struct host *host = holder->host;
	struct ruling ruling;

	ruling_make(&ruling, &(struct claim){ .host = host,
					      .key = &host->rights->key,
					      .grant = holder->showed_grant ? holder->grant : NULL,
					      .with_stored_grants = true });
	if (holder->guest && ruling_leaves_to_approval(&ruling))
		return;
	holder->guest = false;
	if (ruling.outcome == RULING_UNKNOWN_KEY)
		host_close(host, "its key is no longer trusted");
	else if (ruling.outcome == RULING_REFUSED)
		host_close(host, "%s", ruling.reason);
	else if (!rights_are_alike(host->rights, &ruling.rights))
		host_close(host, "its key's options have changed");
	else
		host->rights->expiry = ruling.rights.expiry;
}

static void on_tick(struct timer *timer)
{
	bool visited = false;
	uint64_t now = wall_clock_now(), lag;

	list_for_each(node, &holders) {
		const struct host *host = holder_at(node)->host;

		if (host->state == HOST_ONLINE && now >= host->rights->expiry)
			review(holder_at(node));
		visited |= host->rights->expiry != KEY_NEVER;
	}
	if (!visited && !keyring_depends_on_date())
		return;
	if (now >= last_expiry)
		wall_clock_keep(last_expiry);
	lag = visited ? VISIT_SAVE_SECONDS : IDLE_SAVE_SECONDS;
	wall_clock_keep(now > lag ? now - lag : 0);
	timer_start(timer, visited ? VISIT_TICK_MS : IDLE_TICK_MS);
}

void holders_review(void)
{
	list_for_each(node, &holders) {
		if (holder_at(node)->host->state == HOST_ONLINE)
			review(holder_at(node));
	}
	timer_start(&tick, 0);
}

/* TLS cannot carry a grant, so the next visit may need this one. */
static void remember(const struct grant *grant)
{
	struct key_line line;

	key_line_from_grant(&line, grant);
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		if (strcmp(each->line, line.text) == 0)
			return;
	}
	keystore_add_line(&line, NULL, NULL);
}

void holders_admit(struct host *host, const struct claim *claim, bool once)
{
	struct holder *holder;
	struct ruling ruling;
	bool guest;

	ruling_make(&ruling, claim);
	guest = once && ruling_leaves_to_approval(&ruling);
	if (guest) {
		ruling.rights = (struct rights){ .key = *claim->key, .expiry = KEY_NEVER };
	} else if (ruling.outcome != RULING_ADMITTED) {
		if (ruling.outcome == RULING_UNKNOWN_KEY)
			ruling_refuse(&ruling, "its key is no longer trusted");
		ruling_close_host(&ruling, host);
		return;
	}
	holder = malloc(sizeof(*holder) + (claim->grant ? sizeof(*claim->grant) : 0));
	if (!holder) {
		host_close(host, "out of memory");
		return;
	}
	*holder = (struct holder){ .host = host, .guest = guest, .showed_grant = claim->grant };
	if (claim->grant)
		holder->grant[0] = *claim->grant;
	if (!host_admit_with_rights(host, &ruling.rights)) {
		free(holder);
		return;
	}
	list_append(&holders, &holder->node);
	if (ruling.rights.expiry != KEY_NEVER) {
		last_expiry = ruling.rights.expiry;
		timer_start(&tick, 0);
	}
	if (claim->grant && host->reach == REACH_CABLE)
		remember(claim->grant);
}

void holders_host_left(struct host *host)
{
	list_for_each(node, &holders) {
		if (holder_at(node)->host == host) {
			list_remove(node);
			free(holder_at(node));
		}
	}
}

size_t holders_expel(const char *selector)
{
	size_t count = 0;

	list_for_each(node, &holders) {
		const struct holder *holder = holder_at(node);

		if ((holder->guest || holder->showed_grant) &&
		    key_matches(&holder->host->rights->key, selector)) {
			host_close(holder->host, "its key was removed");
			count++;
		}
	}
	return count;
}

void holders_stop(void)
{
	timer_stop(&tick);
}
