/* Chooses the login user, and turns a child into them. */
#include "adbd/process/login.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/shell_path.h"
#include "adbd/base/text.h"
#include "adbd/process/android_ids.h"
#include "adbd/process/environment.h"
#include "adbd/process/privilege.h"
#include "adbd/settings/android.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"

#define NO_SUCH_USER "no such user"
#define NOBODY_ID 65534
/* Debian and systemd both keep this id from any group. */
#define UNUSED_GID 65531

static const char *user_name;
static const char *shell;
static const char *working_dir;
static bool allow_root;

static uid_t configured_uid;
static bool root_requested, keeps_every_right;
static const char *key_user;

/* In a child, after login_prepare(). */
static struct passwd prepared;
static bool has_entry;

static char made_up_name[16];
static struct passwd made_up = { .pw_name = made_up_name, .pw_dir = "/", .pw_shell = "" };

uid_t login_uid(void)
{
	if (root_requested)
		return 0;
	return user_name ? configured_uid : geteuid();
}

bool login_switches_user(void)
{
	return user_name && configured_uid != geteuid();
}

bool login_root_possible(void)
{
	return geteuid() == 0 && (!login_switches_user() || allow_root);
}

void login_keep_every_right(void)
{
	keeps_every_right = true;
}

bool login_needs_every_right(void)
{
	return keeps_every_right || login_root_possible();
}

const char *login_set_root(bool root)
{
	if (root && geteuid() != 0)
		return "adbd was not started by root";
	if (root && !login_root_possible())
		return "this device's allow-root setting is off";
	if (!root && geteuid() == 0 && !login_switches_user())
		return "this device has no user setting";
	root_requested = root;
	return NULL;
}

/* An initramfs or a container may have no entry for a user who nonetheless exists. */
static const struct passwd *find_account(uid_t uid)
{
	const struct passwd *account = user_name ? getpwnam(user_name) : NULL;

	if (!account || account->pw_uid != uid)
		account = getpwuid(uid);
	if (!account && android_compat())
		account = android_user_numbered(uid);
	if (account)
		return account;
	snprintf(made_up_name, sizeof(made_up_name), uid ? "%u" : "root", (unsigned int)uid);
	made_up.pw_uid = uid;
	made_up.pw_gid = uid == geteuid() ? getegid() : uid;
	return &made_up;
}

static const char *usable_shell(const char *path)
{
	const char *name = strrchr(path, '/');

	if (!name || text_list_has("/nologin /false", name) || access(path, X_OK) < 0)
		return system_shell();
	return path;
}

const char *login_shell(void)
{
	const char *chosen = getenv("SHELL");

	return chosen ? chosen : system_shell();
}

const char *login_expected_shell(void)
{
	return shell ? shell : usable_shell(find_account(login_uid())->pw_shell);
}

/* Until it runs a program, a child holds a copy of the daemon's memory. */
static int hide_memory(void)
{
	return prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) < 0 ? -errno : 0;
}

static int switch_user(uid_t uid, gid_t gid)
{
	/*
	 * A new effective id resets hide_memory() to the system's policy, which may be lax. Root's
	 * saved id keeps debuggers away until it has been applied.
	 */
	if ((setresgid(gid, gid, UNUSED_GID) < 0 && setresgid(gid, gid, gid) < 0) ||
	    setresuid(uid, uid, 0) < 0 || hide_memory() < 0 || setresuid(uid, uid, uid) < 0)
		return -errno;
	return uid != 0 && setuid(0) == 0 ? -EPERM : 0;
}

static int take_groups(const struct passwd *account)
{
	if (account->pw_uid == geteuid())
		return 0;
	if (initgroups(account->pw_name, account->pw_gid) < 0)
		return -errno;
	return android_compat() && account->pw_uid == ANDROID_SHELL_ID ? android_join_shell_groups()
								       : 0;
}

/* Whether the user was given by name and has no entry any more, so that their group is unknown. */
static bool is_guess(const struct passwd *account)
{
	uint64_t number;

	return account == &made_up && account->pw_uid != geteuid() && user_name &&
	       parse_number(user_name, UINT32_MAX, &number) < 0;
}

/* Android's shell sets this, and ddmlib reads it to learn whether it has root. */
static int export_user_id(uid_t uid)
{
	char number[16];

	snprintf(number, sizeof(number), "%u", (unsigned int)uid);
	return setenv("USER_ID", number, 1) < 0 ? -errno : 0;
}

static bool look_up_uid(const char *name, uid_t *uid)
{
	const struct passwd *account = getpwnam(name);
	uint64_t number;

	if (!account && android_compat())
		account = android_user_named(name);
	number = account ? account->pw_uid : 0;
	if (!account && parse_number(name, UINT32_MAX - 1, &number) < 0)
		return false;
	*uid = (uid_t)number;
	return true;
}

void login_set_key_user(const char *name)
{
	key_user = name;
}

/* In a child, as a lookup may block. A key's line cannot give more than the settings allow. */
static int adopt_key_user(void)
{
	bool root_possible = login_root_possible();

	if (!look_up_uid(key_user, &configured_uid)) {
		log_error(NO_SUCH_USER " (%s)", key_user);
		return -ENOENT;
	}
	user_name = key_user;
	root_requested = false;
	return configured_uid == 0 && !root_possible ? -EPERM : 0;
}

static int prepare(void)
{
	const struct passwd *found;
	int error;

	if (CONFIG_ADBD_AUTH && key_user && (error = adopt_key_user()))
		return error;
	errno = 0;
	found = find_account(login_uid());
	if (is_guess(found) && is_shortage(-errno))
		return -errno;
	if (is_guess(found)) {
		log_error(NO_SUCH_USER " (%s)", user_name);
		return -ENOENT;
	}
	has_entry = found != &made_up && !android_user_is_built_in(found);
	/* The next lookup may overwrite the strings of this one. */
	prepared = *found;
	prepared.pw_name = strdup(found->pw_name);
	prepared.pw_dir = strdup(found->pw_dir);
	prepared.pw_shell = strdup(shell ? shell : usable_shell(found->pw_shell));
	if (!prepared.pw_name || !prepared.pw_dir || !prepared.pw_shell)
		return -ENOMEM;
	return take_groups(&prepared);
}

int login_prepare(void)
{
	static bool tried;
	static int error;

	if (!tried)
		error = prepare();
	tried = true;
	return error;
}

bool login_has_entry(void)
{
	return has_entry;
}

const char *login_name(void)
{
	return prepared.pw_name;
}

static int become_login(void)
{
	int error = login_prepare();

	if (!error)
		error = environment_log_in(prepared.pw_name, prepared.pw_dir, prepared.pw_shell);
	if (!error)
		error = export_user_id(prepared.pw_uid);
	if (!error && prepared.pw_uid != geteuid())
		error = switch_user(prepared.pw_uid, prepared.pw_gid);
	if (!error && prepared.pw_uid != 0)
		error = privilege_drop_all();
	return error;
}

int login_open(void)
{
	int error = become_login();

	if (!error && chdir("/") < 0)
		error = -errno;
	return error || geteuid() == 0 ? error : hide_memory();
}

static int finish_identity(void)
{
	if (geteuid() == 0)
		return 0;
	return hide_memory() < 0 || setresgid(-1, -1, getegid()) < 0 ? -errno : 0;
}

int login_continue(void)
{
	int error = finish_identity();

	if (!error && chdir(working_dir ? working_dir : getenv("HOME")) < 0 && chdir("/") < 0)
		error = -errno;
	return error;
}

static int become_nobody(void)
{
	int error = environment_reset("nobody", "/", system_shell());

	if (!error && geteuid() == 0)
		error = setgroups(0, NULL) < 0 ? -errno : switch_user(NOBODY_ID, NOBODY_ID);
	if (!error && (chdir("/") < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0))
		error = -errno;
	return error ? error : privilege_drop_all();
}

static int become_daemon(void)
{
	const struct passwd *account = find_account(geteuid());

	return environment_reset(account->pw_name, account->pw_dir, system_shell());
}

int login_become(enum child_identity identity)
{
	int error;

	if (identity == CHILD_AS_LOGIN) {
		error = become_login();
		return error ? error : login_continue();
	}
	error = identity == CHILD_AS_NOBODY ? become_nobody() : become_daemon();
	return error ? error : finish_identity();
}

/* android-compat may be set further on, so Android's names wait for choose_user(). */
static const char *check_user(const char *name)
{
	uid_t uid;

	if (CONFIG_ADBD_ANDROID && android_user_named(name))
		return NULL;
	return look_up_uid(name, &uid) ? NULL : NO_SUCH_USER;
}

/*
 * Root's children inherit root's groups from here, where a user namespace permits that. This also
 * loads the name service's libraries once, rather than in every child.
 */
static void take_own_groups(void)
{
	const struct passwd *account = find_account(geteuid());

	if (account->pw_uid == 0)
		initgroups(account->pw_name, account->pw_gid);
}

/* Returns NULL, or why services cannot run as the user of the settings. */
static const char *choose_user(void)
{
	/* As on an engineering build of Android: root at first, and `adb unroot` gives shell. */
	if (android_compat() && !user_name && geteuid() == 0) {
		user_name = "shell";
		allow_root = root_requested = true;
	}
	if (user_name && !look_up_uid(user_name, &configured_uid))
		return NO_SUCH_USER;
	if (login_switches_user() && geteuid() != 0)
		return "only root can run services as another user";
	return NULL;
}

static int login_start(void)
{
	const char *problem = choose_user();

	if (problem) {
		log_error("%s (%s)", problem, user_name);
		return -EINVAL;
	}
	take_own_groups();
	return 0;
}

static int login_check(void)
{
	const char *problem = choose_user();

	return problem ? say_problem("%s (%s).", problem, user_name) : 0;
}

static const char *explain(const struct setting *setting)
{
	if (setting->flag == &allow_root && !allow_root && android_compat() && !user_name)
		return "android-compat allows root while user is not set";
	return NULL;
}

static const struct setting settings[] = {
	{ .name = "user",
	  TEXT_IN(user_name),
	  .check = check_user,
	  .placeholder = "NAME",
	  .default_text = "whoever started adbd",
	  HELP(LOGIN, "Run shells and transfers as this user.",
	       .details = "It is a name or a number.", .example = "pi") },
	{ .name = "allow-root",
	  FLAG_IN(allow_root),
	  HELP(LOGIN, "Let `adb root` switch from that user to root.") },
	{ .name = "shell",
	  TEXT_IN(shell),
	  .check = setting_check_absolute,
	  .placeholder = "PATH",
	  .default_text = "the user's login shell",
	  HELP(LOGIN, "The interactive shell.",
	       .details = "If the login shell is missing or nologin, /bin/sh or /system/bin/sh "
			  "stands in.",
	       .example = "/bin/bash") },
	{ .name = "working-dir",
	  TEXT_IN(working_dir),
	  .check = setting_check_absolute,
	  .placeholder = "DIR",
	  .default_text = "the user's home",
	  HELP_ALL(LOGIN, "Where shells and transfers start.", .example = "/srv") },
	{ 0 },
};

const struct module login_module = {
	.settings = settings,
	.explain = IF_CONFIGURED(PROVISIONING, explain),
	.start = login_start,
	.check = login_check,
};
