/* Decides whether to use PAM, and talks to it. */
#include "adbd/session/pam/transaction.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/process/environment.h"
#include "adbd/process/login.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"

#define LIBRARY "libpam.so.0"
#define SERVICE "adbd"
#define AUTOMATIC "auto"
/* Modules want a terminal's name, and logind treats a session without one as a background job. */
#define TERMINAL "adb"
#define REASON_SIZE 160

/* This much of that library's fixed interface is declared here, so that a build needs no PAM. */
enum {
	PAM_SUCCESS = 0,
	PAM_BUF_ERR = 5,
	PAM_NEW_AUTHTOK_REQD = 12,
	PAM_CONV_ERR = 19,

	PAM_TTY = 3,
	PAM_RHOST = 4,

	PAM_ERROR_MSG = 3,
	PAM_TEXT_INFO = 4,

	PAM_ESTABLISH_CRED = 2,
	PAM_DELETE_CRED = 4,
};

struct pam_handle;

struct pam_message {
	int style;
	const char *text;
};

struct pam_response {
	char *text;
	int code;
};

struct pam_conv {
	int (*converse)(int count, const struct pam_message **messages,
			struct pam_response **responses, void *data);
	void *data;
};

typedef int pam_step_fn(struct pam_handle *handle, int flags);

static struct {
	int (*start)(const char *service, const char *user, const struct pam_conv *conversation,
		     struct pam_handle **handle);
	int (*set_item)(struct pam_handle *handle, int type, const void *item);
	char **(*getenvlist)(struct pam_handle *handle);
	const char *(*strerror)(struct pam_handle *handle, int status);
	pam_step_fn *acct_mgmt, *setcred, *open_session, *close_session, *end;
} pam;

#define RESOLVE(name) (pam.name = dlsym(library, "pam_" #name))

static const char *mode = AUTOMATIC;
static bool in_use, required;

static struct pam_handle *transaction;
static bool has_credentials, has_session;
/* What a module last wanted the user to know about a failure. */
static char complaint[REASON_SIZE];

bool pam_is_in_use(void)
{
	return in_use;
}

/* A static program has no loader, and the modules would bring a second C library into it. */
static bool load_library(void)
{
	void *library = getauxval(AT_BASE) ? dlopen(LIBRARY, RTLD_NOW | RTLD_GLOBAL) : NULL;

	return library && RESOLVE(start) && RESOLVE(set_item) && RESOLVE(getenvlist) &&
	       RESOLVE(strerror) && RESOLVE(acct_mgmt) && RESOLVE(setcred) &&
	       RESOLVE(open_session) && RESOLVE(close_session) && RESOLVE(end);
}

/* ADB has no way to put a question to the host's user. */
static int converse(int count, const struct pam_message **messages, struct pam_response **responses,
		    void *data UNUSED)
{
	for (int i = 0; i < count; i++) {
		if (messages[i]->style == PAM_ERROR_MSG)
			text_copy(complaint, sizeof(complaint), messages[i]->text);
		else if (messages[i]->style != PAM_TEXT_INFO)
			return PAM_CONV_ERR;
	}
	*responses = calloc((size_t)count, sizeof(**responses));
	return *responses ? PAM_SUCCESS : PAM_BUF_ERR;
}

static const char *refuse(const char *step, int status)
{
	static char reason[2 * REASON_SIZE];

	for (char *at = complaint; (at = strchr(at, '\n'));)
		*at = ' ';
	snprintf(reason, sizeof(reason), "PAM %s: %s", step,
		 *complaint ? text_trim(complaint) : pam.strerror(transaction, status));
	pam_transaction_close();
	return reason;
}

static int start_transaction(const char *user, const char *remote)
{
	static const struct pam_conv conversation = { .converse = converse };
	int status = pam.start(SERVICE, user, &conversation, &transaction);

	if (status != PAM_SUCCESS) {
		transaction = NULL;
		return status;
	}
	status = pam.set_item(transaction, PAM_TTY, TERMINAL);
	return status == PAM_SUCCESS && remote ? pam.set_item(transaction, PAM_RHOST, remote)
					       : status;
}

static int run_step(pam_step_fn *step, int flags)
{
	complaint[0] = '\0';
	return step(transaction, flags);
}

const char *pam_transaction_open(const char *user, const char *remote)
{
	int status;

	/* PAM would refuse a user that the settings name only by number. */
	if (!required && !login_has_entry())
		return NULL;
	if (!load_library())
		return required ? "cannot load " LIBRARY : NULL;
	status = start_transaction(user, remote);
	if (status != PAM_SUCCESS)
		return refuse("cannot start", status);
	status = run_step(pam.acct_mgmt, 0);
	/* An expired password is let through: the key was the proof, and a shell can renew it. */
	if (status != PAM_SUCCESS && status != PAM_NEW_AUTHTOK_REQD)
		return refuse("refuses the account", status);
	status = run_step(pam.setcred, PAM_ESTABLISH_CRED);
	if (status != PAM_SUCCESS)
		return refuse("gives no credentials", status);
	has_credentials = true;
	status = run_step(pam.open_session, 0);
	if (status != PAM_SUCCESS)
		return refuse("opens no session", status);
	has_session = true;
	environment_set_system(pam.getenvlist(transaction));
	return NULL;
}

bool pam_transaction_is_open(void)
{
	return has_session;
}

void pam_transaction_close(void)
{
	int status = has_session ? pam.close_session(transaction, 0) : PAM_SUCCESS;

	if (status != PAM_SUCCESS)
		log_warning("PAM cannot close a session: %s", pam.strerror(transaction, status));
	if (has_credentials)
		pam.setcred(transaction, PAM_DELETE_CRED);
	if (transaction)
		pam.end(transaction, status);
	transaction = NULL;
	has_credentials = has_session = false;
}

static bool has_service_file(void)
{
	return access("/etc/pam.d/" SERVICE, F_OK) == 0 ||
	       access("/usr/lib/pam.d/" SERVICE, F_OK) == 0;
}

/* Returns false if the setting asks for what cannot be. */
static bool decide(void)
{
	if (setting_parse_bool(mode, &required))
		in_use = required;
	else
		in_use = geteuid() == 0 && has_service_file();
	return !in_use || geteuid() == 0;
}

static int pam_module_start(void)
{
	if (!decide()) {
		log_error("pam = yes needs a daemon that root started");
		return -EPERM;
	}
	if (in_use)
		login_keep_every_right();
	return 0;
}

static int pam_module_check(void)
{
	if (!decide())
		return say_problem("pam = yes needs a daemon that root started.");
	if (!in_use)
		return 0;
	if (load_library())
		return say_ok("logins go through PAM's service %s.",
			      has_service_file() ? SERVICE : "other");
	if (required)
		return say_problem("cannot load " LIBRARY ". Install it, or set pam = no.");
	return say_ok("logins do without PAM, as " LIBRARY " cannot be loaded.");
}

static const char *check_mode(const char *text)
{
	bool on;

	return strcmp(text, AUTOMATIC) == 0 || setting_parse_bool(text, &on)
		       ? NULL
		       : "expected auto, yes or no";
}

static const struct setting settings[] = {
	{ .name = "pam",
	  TEXT_IN(mode),
	  .value_optional = true,
	  .check = check_mode,
	  .placeholder = "auto|yes|no",
	  .default_text = "auto",
	  HELP_ALL(LOGIN, "Log in through the PAM service adbd.",
		   .details = "With auto, this happens if root started adbd, the service has a "
			      "file, and libpam is installed.") },
	{ 0 },
};

const struct module pam_module = {
	.settings = settings,
	.start = pam_module_start,
	.check = pam_module_check,
};
