/* The control commands that decide who is trusted. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/identity/identity.h"
#include "adbd/monitor/auth/approval.h"
#include "adbd/monitor/auth/holders.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/keysource.h"
#include "adbd/monitor/auth/keystore.h"
#include "adbd/monitor/auth/revoked.h"
#include "adbd/monitor/control/command.h"
#include "adbd/monitor/state.h"
#include "adbd/monitor/wall_clock.h"
#include "adbd/settings/report.h"

/* A child adds the line. The revocation takes effect even if adbctl does not wait for that. */
struct revoking {
	struct revocation revocation;
	struct child writer;
	struct keysource_request reading;
	/* NULL once adbctl has gone. */
	struct control_call *call;
};

static void forget_call(void *data)
{
	((struct revoking *)data)->call = NULL;
}

static void fail_to_revoke(struct revoking *revoking, int error)
{
	if (revoking->call)
		control_fail(revoking->call, CONTROL_FAILED,
			     "cannot write %s: %s; nothing was revoked", revoked_file,
			     keysource_strerror(error));
	free(revoking);
}

static void on_read_back(struct keysource_request *request)
{
	struct revoking *revoking = container_of(request, struct revoking, reading);
	struct control_call *call = revoking->call;
	char line[REVOCATION_LINE_SIZE];

	log_info("revoked %s", revocation_format(&revoking->revocation, line));
	free(revoking);
	if (call && revoked_problem()) {
		control_fail(call, CONTROL_FAILED, "cannot read %s back: %s", revoked_file,
			     revoked_problem());
	} else if (call) {
		control_print(call, "revoked %s", line);
		control_finish(call, CONTROL_OK);
	}
}

static void on_written(struct child *writer, int status)
{
	struct revoking *revoking = container_of(writer, struct revoking, writer);

	if (status)
		fail_to_revoke(revoking, child_error(status));
	else
		keysource_reload(KEYSOURCE_ALL, &revoking->reading);
}

static int write_line(const void *revocation)
{
	return -revoked_append(revocation, keysource_settings.max_file_size);
}

/* Adds a line to the revoked-keys file, reloads, and ends the call. */
static void revoke_key(struct control_call *call, const char *line)
{
	struct revocation revocation;
	const char *problem = revoked_file ? revocation_parse(&revocation, line)
					   : "the revoked-keys setting names no file";
	struct revoking *revoking = problem ? NULL : malloc(sizeof(*revoking));
	int error;

	if (!revoking) {
		control_fail(call, CONTROL_FAILED, "%s", problem ? problem : CONTROL_NO_MEMORY);
		return;
	}
	*revoking = (struct revoking){ .revocation = revocation,
				       .writer.exited = on_written,
				       .reading.done = on_read_back,
				       .call = call };
	control_defer(call, forget_call, revoking);
	error = state_start_writer(&revoking->writer, "revoke", write_line, &revocation);
	if (error)
		fail_to_revoke(revoking, error);
}

/* The search for the one key that a fingerprint, or the start of one, stands for. */
struct choice {
	const char *selector;
	const struct key *key;
	bool ambiguous;
};

static void consider(struct choice *choice, const struct key *key)
{
	if (!key_matches(key, choice->selector))
		return;
	if (choice->key && strcmp(choice->key->sha256, key->sha256) != 0)
		choice->ambiguous = true;
	choice->key = key;
}

/* Returns NULL after failing the call. `among` names the keys that were considered. */
static const struct key *chosen(struct control_call *call, const struct choice *choice,
				const char *among)
{
	if (!key_selector_is_valid(choice->selector))
		control_fail(call, CONTROL_USAGE,
			     "%s: expected a fingerprint, or at least its first %d digits",
			     choice->selector, KEY_SELECTOR_DIGITS);
	else if (!choice->key)
		control_fail(call, CONTROL_FAILED, "no %s key has the fingerprint %s", among,
			     choice->selector);
	else if (choice->ambiguous)
		control_fail(call, CONTROL_FAILED, "several %s keys match %s; give more digits",
			     among, choice->selector);
	else
		return choice->key;
	return NULL;
}

static const struct key *choose_pending(struct control_call *call, const char *selector)
{
	struct choice choice = { .selector = selector };

	for (const struct applicant *each = NULL; (each = approval_next(each));)
		consider(&choice, &each->key);
	return chosen(call, &choice, "pending");
}

static void succeed(struct control_call *call, const char *outcome, const struct key *key)
{
	char name[KEY_NAME_SIZE];

	control_print(call, "%s %s", outcome, key_format_name(key, name));
	control_finish(call, CONTROL_OK);
}

static void fail_to_save(struct control_call *call, int error, const char *consequence)
{
	control_fail(call, CONTROL_FAILED, "cannot save in %s: %s; %s", state_directory(),
		     keysource_strerror(error), consequence);
}

static void describe_grant(const struct grant *grant, struct report *report)
{
	struct rights rights = { .has_grant = true, .grant_serial = grant->serial };
	bool is_signed;
	const char *problem = grant_verify(grant, &rights.options[RIGHTS_OF_GRANT], &is_signed);

	memcpy(rights.grant_id, grant->id, sizeof(rights.grant_id));
	rights_report(&rights, report);
	report->text(report, "authority", grant->authority);
	if (problem)
		report->text(report, "problem", problem);
}

static bool is_revoked(const struct trusted_key *trusted, const struct key_line *line)
{
	if (trusted->kind == KEY_OF_AUTHORITY)
		return revoked_has_authority(trusted->key.sha256);
	return revoked_has_key(&trusted->key) ||
	       (line->kind == KEY_GRANT && revoked_has_grant(&line->grant));
}

static void describe_key(const struct trusted_key *trusted, struct report *report)
{
	struct key_line line = { 0 };
	char source[PATH_MAX];

	snprintf(source, sizeof(source), "%s%s%s", trusted->file ? trusted->file : "approved",
		 *trusted->name ? "/" : "", trusted->name);
	key_report(&trusted->key, report);
	report->text(report, "source", source);
	if (*trusted->line && !key_line_parse(&line, trusted->line)) {
		key_options_report(&line.options, "options", report);
		if (line.kind == KEY_GRANT)
			describe_grant(&line.grant, report);
		wall_clock_report_expiry(key_line_expiry(&line), report);
	}
	if (is_revoked(trusted, &line))
		report->text(report, "revoked", "yes");
}

static void describe_keys(struct report *report)
{
	report->begin_list(report, "keys");
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		report->begin_item(report);
		describe_key(each, report);
		report->end_item(report);
	}
	report->end_list(report);
}

static void on_added(void *call, const struct key *key, int error)
{
	if (error == -EKEYREVOKED)
		control_fail(call, CONTROL_FAILED, "that key is revoked in %s", revoked_file);
	else if (error)
		fail_to_save(call, error, "the key was not added");
	else
		succeed(call, "added", key);
}

/* A grant that has yet to start, or is for another address, passes: it may be of use later. */
static const char *check_grant(const struct grant *grant)
{
	const char *problem = "the grant is from an unknown authority";
	const struct trusted_key *each = NULL;
	struct key_options options = { 0 };
	struct key_line line;
	bool is_signed;

	while (problem && (each = keyring_find(each, KEY_OF_AUTHORITY, grant->authority))) {
		problem = key_line_parse(&line, each->line);
		if (!problem && !grant_names(grant, identity_serial(),
					     key_options_get(&line.options, "principals")))
			problem = "wrong board: the grant does not name this one";
	}
	if (!problem)
		problem = grant_verify(grant, &options, &is_signed);
	if (problem)
		return problem;
	if (revoked_has_grant(grant))
		return "the grant is revoked";
	return grant->valid_before <= wall_clock_now() ? "the grant has expired" : NULL;
}

static void add_key(struct control_call *call, const char *text)
{
	struct key_line line;
	const char *problem = key_line_parse(&line, text);

	if (!problem)
		problem = line.kind == KEY_GRANT ? check_grant(&line.grant)
						 : keysource_check_line(&line);
	if (problem) {
		control_fail(call, CONTROL_FAILED, "%s", problem);
		return;
	}
	control_defer(call, keystore_forget, call);
	keystore_add_line(&line, on_added, call);
}

static void on_removed(void *call, const struct key *key, int error)
{
	if (error)
		fail_to_save(call, error, "the key is removed only until the keys are next read");
	else
		succeed(call, "removed", key);
}

static const char *file_that_lists(const struct key *key)
{
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		if (each->file && strcmp(each->key.sha256, key->sha256) == 0)
			return each->file;
	}
	return NULL;
}

static void remove_key(struct control_call *call, const char *selector)
{
	struct choice choice = { .selector = selector };
	const struct key *key;
	const char *file;

	for (const struct trusted_key *each = NULL; (each = keyring_next(each));)
		consider(&choice, &each->key);
	if (!choice.key && holders_expel(selector)) {
		control_print(call, "disconnected %s, which was approved once or showed a grant",
			      selector);
		control_finish(call, CONTROL_OK);
		return;
	}
	key = chosen(call, &choice, "trusted");
	if (!key)
		return;
	file = file_that_lists(key);
	if (file) {
		control_fail(call, CONTROL_FAILED,
			     "that key is in %s, which adbd never writes; delete its line there, "
			     "then run `adbctl keys reload`",
			     file);
		return;
	}
	holders_expel(key->sha256);
	control_defer(call, keystore_forget, call);
	keystore_remove(key, on_removed, call);
}

struct reload {
	struct keysource_request request;
	struct control_call *call;
};

static void free_reload(void *data)
{
	struct reload *reload = data;

	list_remove(&reload->request.node);
	free(reload);
}

static void on_reloaded(struct keysource_request *request)
{
	struct reload *reload = container_of(request, struct reload, request);
	struct control_call *call = reload->call;

	free_reload(reload);
	if (keysource_is_faulty())
		control_fail(call, CONTROL_FAILED,
			     "reloaded, but a key file has faults; see the log, or adbd --check");
	else
		control_finish(call, CONTROL_OK);
}

static void reload_keys(struct control_call *call)
{
	struct reload *reload = malloc(sizeof(*reload));

	if (!reload) {
		control_fail(call, CONTROL_FAILED, CONTROL_NO_MEMORY);
		return;
	}
	*reload = (struct reload){ .request.done = on_reloaded, .call = call };
	control_defer(call, free_reload, reload);
	keysource_reload(KEYSOURCE_ALL, &reload->request);
}

void run_keys(struct control_call *call, int argc, char **argv)
{
	if (argc == 1 || argv[1][0] == '-')
		control_report(call, argv + 1, describe_keys);
	else if (strcmp(argv[1], "list") == 0)
		control_report(call, argv + 2, describe_keys);
	else if (argc == 3 && strcmp(argv[1], "add") == 0)
		add_key(call, argv[2]);
	else if (argc == 3 && strcmp(argv[1], "remove") == 0)
		remove_key(call, argv[2]);
	else if (argc == 3 && strcmp(argv[1], "revoke") == 0)
		revoke_key(call, argv[2]);
	else if (argc == 2 && strcmp(argv[1], "reload") == 0)
		reload_keys(call);
	else
		control_fail(call, CONTROL_USAGE,
			     "usage: adbctl keys [list [--json] | add FILE | remove FINGERPRINT | "
			     "revoke WHAT | reload]");
}

void run_pending(struct control_call *call, int argc UNUSED, char **argv)
{
	control_report(call, argv + 1, approval_report);
}

static void on_approval_saved(void *call, const struct key *key, int error)
{
	if (error) {
		approval_allow_once(key);
		fail_to_save(call, error, "the host is let in for this connection only");
	} else {
		succeed(call, "approved", key);
	}
}

void run_approve(struct control_call *call, int argc, char **argv)
{
	bool once_first = argc == 3 && strcmp(argv[1], "--once") == 0;
	bool once = once_first || (argc == 3 && strcmp(argv[2], "--once") == 0);
	const struct key *key;

	if (argc != 2 + once) {
		control_fail(
			call, CONTROL_USAGE,
			"usage: adbctl approve [--once] FINGERPRINT; `adbctl pending` lists them");
		return;
	}
	key = choose_pending(call, argv[1 + once_first]);
	if (key && once) {
		approval_allow_once(key);
		succeed(call, "approved once", key);
	} else if (key) {
		control_defer(call, keystore_forget, call);
		keystore_add(key, on_approval_saved, call);
	}
}

void run_deny(struct control_call *call, int argc, char **argv)
{
	const struct key *key;

	if (argc != 2) {
		control_fail(call, CONTROL_USAGE,
			     "usage: adbctl deny FINGERPRINT; `adbctl pending` lists them");
		return;
	}
	key = choose_pending(call, argv[1]);
	if (key) {
		approval_deny(key);
		succeed(call, "denied", key);
	}
}

static void describe_clock(struct report *report)
{
	char text[WALL_CLOCK_TEXT_SIZE];

	report->text(report, "system", wall_clock_format(wall_clock_system(), text));
	report->text(report, "in_use",
		     wall_clock_is_known() ? wall_clock_format(wall_clock_now(), text) : "unknown");
}

void run_clock(struct control_call *call, int argc, char **argv)
{
	bool reset = argc == 2 && strcmp(argv[1], "reset") == 0;

	if (reset) {
		log_info("the floor under the clock was reset");
		wall_clock_reset();
		keyring_announce_change();
	}
	control_report(call, argv + 1 + reset, describe_clock);
}
