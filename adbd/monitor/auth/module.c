/* Authentication as a module: its settings, its start, and its part of --check. */
#include <linux/capability.h>

#include "adbd/base/log.h"
#include "adbd/monitor/admission.h"
#include "adbd/monitor/auth/approval.h"
#include "adbd/monitor/auth/holders.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/keysource.h"
#include "adbd/monitor/auth/keystore.h"
#include "adbd/monitor/auth/revoked.h"
#include "adbd/monitor/auth/token_gate.h"
#include "adbd/monitor/auth/worker.h"
#include "adbd/monitor/wall_clock.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"
#include "adbd/settings/report.h"

#define NO_KEY_ADVICE                                                                              \
	"no trusted key, so every host will show as unauthorized; add a host's "                   \
	"~/.android/adbkey.pub to %s, or connect it and use `adbctl approve`"

static size_t count_keys(void)
{
	size_t count = 0;

	for (const struct trusted_key *each = NULL; (each = keyring_next(each));)
		count++;
	return count;
}

static bool nobody_can_come_in(void)
{
	return !keyring_next(NULL) && !admission_is_open(REACH_CABLE) && !approval_is_automatic();
}

static int auth_start(void)
{
	int error;

	worker_enable();
	error = keysource_start();
	if (error) {
		log_error("cannot read the keys: %s", keysource_strerror(error));
		return error;
	}
	wall_clock_start();
	holders_review();
	if (nobody_can_come_in())
		log_warning(NO_KEY_ADVICE, keysource_first_file());
	admission_set_key_gate(&token_gate);
	return 0;
}

static void on_reloaded(struct keysource_request *request UNUSED)
{
	log_info("keys reloaded: %zu trusted", count_keys());
}

static struct keysource_request reloading = { .done = on_reloaded };

static void auth_reload(void)
{
	keysource_reload(KEYSOURCE_ALL, &reloading);
}

static bool auth_is_reloading(void)
{
	return list_linked(&reloading.node);
}

static void auth_stop(void)
{
	holders_stop();
	wall_clock_stop();
	keystore_stop();
	keysource_stop();
	revoked_clear();
	keyring_clear();
	worker_disable();
}

static int auth_check(void)
{
	int faults = keysource_check();

	if (nobody_can_come_in())
		faults += say_problem(NO_KEY_ADVICE ".", keysource_first_file());
	else
		say_ok("trusted keys: %zu.", count_keys());
	admission_set_key_gate(&token_gate);
	revoked_clear();
	keyring_clear();
	return faults;
}

static void auth_report(struct report *report)
{
	report->number(report, "trusted_keys", count_keys());
	if (revoked_problem())
		report->text(report, "revoked_keys_problem", revoked_problem());
}

/* Otherwise a reload would lose the keys that were readable at the start. */
static uint64_t auth_capabilities(void)
{
	return keysource_is_behind_closed_directory() ? 1U << CAP_DAC_READ_SEARCH : 0;
}

static const struct setting settings[] = {
	{ .name = "keys",
	  LIST_IN(keysource_settings.files),
	  .placeholder = "FILE",
	  .default_text =
		  DEFAULT_KEY_FILE ", " DEFAULT_KEY_FILE ".d, /adb_keys, /data/misc/adb/adb_keys",
	  HELP(KEYS, "Trust the keys in this file or directory.",
	       .details = "adbd never writes to them. Naming any replaces the defaults, and "
			  "/dev/null means none.",
	       .example = "/etc/adbd/adb_keys") },
	{ .name = "revoked-keys",
	  TEXT_IN(revoked_file),
	  .check = setting_check_absolute,
	  .placeholder = "FILE",
	  HELP_ALL(KEYS, "Refuse the keys, fingerprints and grants in this file.",
		   .details = "If it cannot be read, nobody gets in.",
		   .example = "/etc/adbd/revoked_keys") },
	{ .name = "max-key-file-size",
	  NUMBER_IN(keysource_settings.max_file_size),
	  .min = KIB,
	  .max = 64 * MIB,
	  .placeholder = "BYTES",
	  HELP_ALL(LIMITS, "Refuse a larger key file.",
		   .details = "The default holds about 1,400 keys, and also bounds the approved "
			      "ones.") },
	{ 0 },
};

const struct module auth_module = {
	.settings = settings,
	.start = auth_start,
	.ready = worker_release,
	.reload = auth_reload,
	.is_reloading = auth_is_reloading,
	.stop = auth_stop,
	.check = auth_check,
	.host_left = holders_host_left,
	.report = auth_report,
	.capabilities = auth_capabilities,
};
