/* The waiting hosts, and the ways to decide on them without adbctl. */
#include "adbd/monitor/auth/approval.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include <linux/capability.h>

#include "adbd/base/clock.h"
#include "adbd/base/log.h"
#include "adbd/base/timer.h"
#include "adbd/monitor/audit_log.h"
#include "adbd/monitor/auth/holders.h"
#include "adbd/monitor/auth/hook.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/keysource.h"
#include "adbd/monitor/auth/keystore.h"
#include "adbd/monitor/host.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"
#include "adbd/settings/report.h"

/* Of the fingerprint in the log's advice: enough that nobody can make another key to match. */
#define ADVISED_DIGITS 32
#define CLOCK_RETRY_MS 3000

static bool trust_first_usb_host;
static struct hook_settings hook = { .timeout = 60 };

static struct list waiting = LIST_INIT(waiting);
/* No longer pending, but let in if their key becomes trusted: on a cable they never ask again. */
static struct list refused = LIST_INIT(refused);
/* Whom the running hook is about. */
static struct applicant *asked;

const struct applicant *approval_next(const struct applicant *previous)
{
	const struct list *node = previous ? previous->node.next : waiting.next;

	return node == &waiting ? NULL : container_of(node, struct applicant, node);
}

static bool is_on_cable(const struct applicant *applicant)
{
	return applicant->host->reach == REACH_CABLE;
}

/* Cables have their own allowance, so that a flood from the network does not hide them. */
static struct log_limit *log_limit_for(const struct applicant *applicant)
{
	static struct log_limit cables, sockets;

	return is_on_cable(applicant) ? &cables : &sockets;
}

void approval_withdraw(struct applicant *applicant)
{
	list_remove(&applicant->node);
	list_remove(&applicant->recheck.node);
	if (applicant == asked) {
		asked = NULL;
		hook_cancel();
	}
}

static void audit(const struct applicant *applicant, const char *reason)
{
	audit_refusal(applicant->host->name, &(struct rights){ .key = applicant->key }, reason);
}

static void settle(struct applicant *applicant, enum verdict verdict)
{
	approval_withdraw(applicant);
	if (verdict != VERDICT_NO) {
		applicant->approved(applicant, true);
		return;
	}
	list_append(&refused, &applicant->node);
	audit(applicant, "the key was denied");
	log_limited(log_limit_for(applicant), "%s: refused: SHA256:%s", applicant->host->name,
		    applicant->key.sha256);
}

static void settle_all_with(const struct key *key, enum verdict verdict)
{
	list_for_each(node, &waiting) {
		struct applicant *applicant = container_of(node, struct applicant, node);

		if (strcmp(applicant->key.sha256, key->sha256) == 0)
			settle(applicant, verdict);
	}
}

void approval_allow_once(const struct key *key)
{
	settle_all_with(key, VERDICT_ONCE);
}

void approval_deny(const struct key *key)
{
	settle_all_with(key, VERDICT_NO);
}

/* A person said yes, so a read-only disk costs only the remembering. */
static void on_hook_key_saved(void *data UNUSED, const struct key *key, int error)
{
	if (error)
		approval_allow_once(key);
}

/* The hook may decide by the transport, so `once` and `no` hold for that one connection. */
static void on_verdict(enum verdict verdict)
{
	struct applicant *applicant = asked;

	asked = NULL;
	if (verdict == VERDICT_ALWAYS)
		keystore_add(&applicant->key, on_hook_key_saved, NULL);
	else
		settle(applicant, verdict);
}

/* Cables go first: whoever is at the board is likely the one who answers. */
static struct applicant *next_to_ask(void)
{
	struct applicant *oldest = NULL;

	list_for_each(node, &waiting) {
		struct applicant *applicant = container_of(node, struct applicant, node);

		if (applicant->hook_asked)
			continue;
		if (is_on_cable(applicant))
			return applicant;
		if (!oldest)
			oldest = applicant;
	}
	return oldest;
}

static void ask_hook(void)
{
	if (!hook.program || hook_is_busy() || !(asked = next_to_ask()))
		return;
	asked->hook_asked = true;
	hook_ask(&hook, &asked->key, asked->host->name, on_verdict, ask_hook);
}

static bool may_be_first_usb_host(const struct applicant *applicant)
{
	return trust_first_usb_host && is_on_cable(applicant) && !keystore_is_busy() &&
	       !keyring_next(NULL);
}

static void advise(const struct applicant *applicant)
{
	char name[KEY_NAME_SIZE];

	log_limited(
		log_limit_for(applicant),
		"%s: unauthorized: %s; to trust this host, run `adbctl approve %.*s`, or add its "
		"~/.android/adbkey.pub to %s and send SIGHUP",
		applicant->host->name, key_format_name(&applicant->key, name), ADVISED_DIGITS,
		applicant->key.sha256, keysource_first_file());
}

static void await_decision(struct applicant *applicant)
{
	applicant->hook_asked = false;
	advise(applicant);
	audit(applicant, "the key is unknown");
	ask_hook();
}

/* A key file that could not be read may hold the owner's key, so it counts as one that does. */
static void on_keys_rechecked(struct keysource_request *request)
{
	struct applicant *applicant = container_of(request, struct applicant, recheck);

	if (!may_be_first_usb_host(applicant) || keysource_is_faulty()) {
		await_decision(applicant);
		return;
	}
	log_limited(log_limit_for(applicant), "%s: this is the first host on USB",
		    applicant->host->name);
	/* If the key cannot be saved the host stays out, or every host would be the first. */
	keystore_add(&applicant->key, NULL, NULL);
}

static void take_stranger(struct applicant *applicant)
{
	list_append(&waiting, &applicant->node);
	if (!may_be_first_usb_host(applicant)) {
		await_decision(applicant);
		return;
	}
	/* This keeps the hook from being asked until the key files have been read again. */
	applicant->hook_asked = true;
	applicant->recheck.done = on_keys_rechecked;
	keysource_reload(KEYSOURCE_ALL_QUIETLY, &applicant->recheck);
}

static void on_clock_retry(struct timer *timer);

static struct timer clock_retry = { .expired = on_clock_retry };

/* With `is_new`, it is on no list yet. Nobody is asked about a host that a ruling keeps out. */
static void consider(struct applicant *applicant, bool is_new)
{
	struct claim claim = applicant_claim(applicant);
	bool was_ruled_out = !is_new && applicant->ruled_out;
	struct ruling ruling;

	ruling_make(&ruling, &claim);
	if (ruling.outcome == RULING_ADMITTED) {
		approval_withdraw(applicant);
		applicant->approved(applicant, false);
		return;
	}
	applicant->ruled_out = !ruling_leaves_to_approval(&ruling);
	if (ruling.awaits_clock && !timer_running(&clock_retry))
		timer_start(&clock_retry, CLOCK_RETRY_MS);
	if (!is_new && applicant->ruled_out == was_ruled_out)
		return;
	approval_withdraw(applicant);
	if (ruling.outcome == RULING_REFUSED)
		ruling_log_refusal(&ruling, applicant->host);
	if (applicant->ruled_out)
		list_append(&refused, &applicant->node);
	else
		take_stranger(applicant);
}

static void reconsider_all(void)
{
	list_for_each(node, &waiting)
		consider(container_of(node, struct applicant, node), false);
	list_for_each(node, &refused)
		consider(container_of(node, struct applicant, node), false);
}

static void on_clock_retry(struct timer *timer UNUSED)
{
	reconsider_all();
}

static void on_keys_changed(void)
{
	holders_review();
	reconsider_all();
}

void approval_request(struct applicant *applicant)
{
	consider(applicant, true);
}

void approval_report(struct report *report)
{
	report->begin_list(report, "pending");
	for (const struct applicant *each = NULL; (each = approval_next(each));) {
		report->begin_item(report);
		report->text(report, "transport", each->host->name);
		key_report(&each->key, report);
		report->end_item(report);
	}
	report->end_list(report);
}

static int approval_start(void)
{
	if (hook.program && access(hook.program, X_OK) < 0)
		log_warning("auth-hook %s: %s", hook.program, strerror(errno));
	keyring_set_observer(on_keys_changed);
	return 0;
}

static void approval_stop(void)
{
	timer_stop(&clock_retry);
	hook_stop();
}

bool approval_is_automatic(void)
{
	return hook.program || trust_first_usb_host;
}

static int approval_check(void)
{
	if (!hook.program || access(hook.program, X_OK) == 0)
		return 0;
	return say_problem("auth-hook %s cannot be run: %s.", hook.program, strerror(errno));
}

/* A hook that shows a dialog may become the desktop's user, and must still be ended. */
static uint64_t approval_capabilities(void)
{
	return hook.program ? 1U << CAP_KILL : 0;
}

static const struct setting settings[] = {
	{ .name = "auth-hook",
	  TEXT_IN(hook.program),
	  .check = setting_check_absolute,
	  .placeholder = "PROGRAM",
	  HELP_ALL(KEYS, "Ask this program whether to let an unknown host in.",
		   .details = "It prints once, always or no.",
		   .example = "/usr/local/sbin/ask-for-button") },
	{ .name = "auth-hook-timeout",
	  NUMBER_IN(hook.timeout),
	  .min = 1,
	  .max = SECONDS_PER_DAY,
	  .placeholder = "SECONDS",
	  HELP_ALL(KEYS, "How long the auth-hook may take to answer.") },
	{ .name = "trust-first-usb-host",
	  FLAG_IN(trust_first_usb_host),
	  HELP(KEYS, "If no key is trusted yet, trust the first USB host.",
	       .details = "Its key is saved.") },
	{ 0 },
};

const struct module approval_module = {
	.settings = settings,
	.start = approval_start,
	.stop = approval_stop,
	.check = approval_check,
	.report = approval_report,
	.capabilities = approval_capabilities,
};
