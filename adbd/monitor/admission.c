/* The --no-auth policy. */
#include "adbd/monitor/admission.h"

#include <errno.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"

#define NEEDS_NO_AUTH "this build cannot check keys, so it starts only with --no-auth"

static const char *no_auth = "no";
static const struct host_gate *key_gate;

static void admit_anyone(struct host *host)
{
	host_admit(host, "no authentication");
}

static void admit_nobody(struct host *host)
{
	host_close(host, "this build cannot check keys");
}

void admission_set_key_gate(const struct host_gate *gate)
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

const struct host_gate *admission_gate(enum reach reach)
{
	static const struct host_gate open_gate = { .begin = admit_anyone };
	static const struct host_gate shut_gate = { .begin = admit_nobody };

	if (admission_is_open(reach))
		return &open_gate;
	return key_gate ? key_gate : &shut_gate;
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
	return key_gate || admission_is_open(REACH_CABLE) ? 0 : say_problem("%s.", NEEDS_NO_AUTH);
}

static const struct setting settings[] = {
	{ .name = "no-auth",
	  TEXT_IN(no_auth),
	  .value_optional = true,
	  .check = check_no_auth,
	  .placeholder = "all",
	  HELP(KEYS, "Ask for no key on USB, loopback and unix sockets.",
	       .details = "With yes, adbd refuses to start with any other listener. With all, "
			  "anyone who reaches a listener without TLS can log in. A build that "
			  "cannot check keys needs one of the two. Default: no.",
	       .example = "yes") },
	{ 0 },
};

const struct module admission_module = {
	.settings = settings,
	.start = admission_start,
	.check = admission_check,
};
