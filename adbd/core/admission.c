/* The --no-auth policy and the connection limits. */
#include "adbd/core/admission.h"

#include <errno.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/core/finding.h"
#include "adbd/core/limits.h"
#include "adbd/core/link_internal.h"
#include "adbd/core/module.h"

#define NEEDS_NO_AUTH "this build cannot check keys, so it starts only with --no-auth"

static const char *no_auth = "no";
static const struct gate *key_gate;

static void admit_anyone(struct link *link)
{
	link_admit(link, "no authentication");
}

static void admit_nobody(struct link *link)
{
	link_close(link, "this build cannot check keys");
}

void admission_set_key_gate(const struct gate *gate)
{
	key_gate = gate;
}

bool admission_is_open(enum reach reach)
{
	bool on = false;

	if (strcmp(no_auth, "all") == 0)
		return true;
	setting_parse_bool(no_auth, &on);
	return on && reach != REACH_NETWORK;
}

const struct gate *admission_gate(enum reach reach)
{
	static const struct gate open_gate = { .begin = admit_anyone };
	static const struct gate shut_gate = { .begin = admit_nobody };

	if (admission_is_open(reach))
		return &open_gate;
	return key_gate ? key_gate : &shut_gate;
}

/* Cables are left out, so that a board can be reached whatever happens on its network. */
static size_t count_links(unsigned int states, const char *origin)
{
	size_t count = 0;

	list_for_each(node, &links) {
		const struct link *link = container_of(node, struct link, node);

		count += (link->state & states) && link->transport->reach != REACH_CABLE &&
			 (!origin || strcmp(link->transport->origin, origin) == 0);
	}
	return count;
}

/* The oldest stranger from the machine that has the most, so that a flood displaces itself. */
static struct link *most_dispensable_stranger(void)
{
	struct link *choice = NULL;
	size_t most = 0;

	list_for_each(node, &links) {
		struct link *link = container_of(node, struct link, node);
		size_t siblings;

		if (link->state == LINK_CLOSED || !timer_running(&link->auth_deadline))
			continue;
		siblings = count_links(LINK_NEW | LINK_CHALLENGED, link->transport->origin);
		if (siblings > most) {
			most = siblings;
			choice = link;
		}
	}
	return choice;
}

void admission_make_way(void)
{
	if (count_links(LINK_NEW | LINK_CHALLENGED, NULL) > limits.max_unauthenticated)
		link_close(most_dispensable_stranger(),
			   "more than max-unauthenticated connections are waiting");
}

bool admission_has_room(const struct link *link)
{
	return link->transport->reach == REACH_CABLE ||
	       count_links(LINK_ONLINE, NULL) < limits.max_connections;
}

static const char *check_no_auth(const char *text)
{
	bool on;

	if (strcmp(text, "all") == 0 || setting_parse_bool(text, &on))
		return NULL;
	return "expected yes, no or all";
}

static int admission_start(void)
{
	if (admission_is_open(REACH_NETWORK))
		log_warning("no-auth=all: whoever can reach this machine can log in");
	else if (admission_is_open(REACH_LOCAL))
		log_warning("no-auth: whoever has the cable or a local account can log in");
	else if (!key_gate) {
		log_error(NEEDS_NO_AUTH);
		return -EPERM;
	}
	return 0;
}

static int admission_check(void)
{
	return key_gate || admission_is_open(REACH_CABLE) ? 0 : say_problem(NEEDS_NO_AUTH ".");
}

static const struct setting settings[] = {
	{ .name = "no-auth",
	  .text = &no_auth,
	  .value_optional = true,
	  .check = check_no_auth,
	  .placeholder = "all",
	  .help = "ask for no key on USB, loopback and unix sockets; with =all, anywhere" },
	{ 0 },
};

const struct module admission_module = {
	.settings = settings,
	.start = admission_start,
	.check = admission_check,
};
