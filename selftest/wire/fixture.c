/* Starts and stops a real daemon for a Check test. */
#include "selftest/wire/fixture.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "config.h"

#define MAX_ARGUMENTS 64
#define SHOWN_LOG_SIZE 3000
#define OPEN_DIRECTORIES 16
#define SPARE_KEYS 3

static bool recovery_build;
static struct host_key *spare_keys[SPARE_KEYS];
static size_t spare_key_count;

void fixture_use_recovery_build(void)
{
	recovery_build = true;
}

void fixture_make_keys(void)
{
	while (spare_key_count < SPARE_KEYS)
		spare_keys[spare_key_count++] = host_key_generate();
}

struct host_key *fixture_new_key(void)
{
	struct host_key *key =
		spare_key_count ? spare_keys[--spare_key_count] : host_key_generate();

	ck_assert_ptr_nonnull(key);
	return key;
}

static const char *daemon_path(void)
{
	const char *from_test = recovery_build ? "/../../../recovery/san/adbd" : "/../../adbd";
	const char *chosen = getenv("ADBD_UNDER_TEST");
	static char path[2 * PATH_MAX];

	if (chosen && !recovery_build)
		return chosen;
	ck_assert_ptr_nonnull(realpath("/proc/self/exe", path));
	text_copy(strrchr(path, '/'), PATH_MAX, from_test);
	return path;
}

/* Runs the daemon with all its output in the log, which starts afresh. */
static void spawn(struct fixture *fixture, const char *const *arguments)
{
	char path[PATH_MAX];
	int log = open(fixture_path(fixture, "log", path),
		       O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0644);

	ck_assert_int_ge(log, 0);
	fixture->pid = fork();
	if (fixture->pid == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		dup2(log, STDOUT_FILENO);
		dup2(log, STDERR_FILENO);
		execv(arguments[0], (char *const *)arguments);
		perror(arguments[0]);
		_exit(EXIT_FAILURE);
	}
	ck_assert_int_gt(fixture->pid, 0);
	close(log);
}

/* The end of the log, as Check takes only short messages. */
static const char *log_tail(struct fixture *fixture)
{
	const char *log = fixture_log(fixture);

	return log + strlen(log) - min_size(strlen(log), SHOWN_LOG_SIZE);
}

static bool has_exited(void *data)
{
	const struct fixture *fixture = data;
	siginfo_t child = { 0 };

	waitid(P_PID, (id_t)fixture->pid, &child, WEXITED | WNOHANG | WNOWAIT);
	return child.si_pid != 0;
}

/* Returns the end of the report if it tells of OpenSSL's null pointer in adbd:crypto. */
static const char *skip_worker_crash(const char *report)
{
	static const char *const signs[] = { "the zero page", "/libcrypto.so", " in run_worker " };
	const char *end = strstr(report, "==ABORTING");

	for (size_t i = 0; end && i < ARRAY_SIZE(signs); i++) {
		if (!memmem(report, (size_t)(end - report), signs[i], strlen(signs[i])))
			return NULL;
	}
	return end;
}

static const char *find_sanitizer_report(const struct fixture *fixture, const char *log)
{
	const char *report = strstr(log, "Sanitizer"), *end;

	while (report && fixture->worker_may_crash && (end = skip_worker_crash(report)))
		report = strstr(end, "Sanitizer");
	return report;
}

static void reap(struct fixture *fixture)
{
	const char *log, *report;
	int status = 0;

	fixture_await(has_exited, fixture, "the daemon to exit");
	waitpid(fixture->pid, &status, 0);
	fixture->pid = 0;
	log = fixture_log(fixture);
	report = find_sanitizer_report(fixture, log);
	if (!report)
		report = strstr(log, "runtime error:");
	/* A sanitizer's report cannot leave a link's sandbox, but its exit status does. */
	if (!report && !fixture->links_may_crash)
		report = strstr(log, "its link exited with status 1\n");
	ck_assert_msg(!report, "%s/log: %.*s", fixture->dir, SHOWN_LOG_SIZE, report);
	ck_assert_msg(status == 0, "the daemon ended with status %#x:\n%s", (unsigned int)status,
		      log_tail(fixture));
}

/* These keep a daemon off the machine's own USB and files. In a file, a test's flags win. */
static void write_private_settings(const struct fixture *fixture)
{
	const char *dir = fixture->dir;
	char path[PATH_MAX];
	FILE *file = fopen(fixture_path(fixture, "adbd.conf", path), "we");

	ck_assert_ptr_nonnull(file);
	fputs("usb = no\n", file);
	if (CONFIG_ADBD_MDNS && !recovery_build)
		fputs("mdns = no\n", file);
	if (CONFIG_ADBD_AUTH && !recovery_build)
		fprintf(file, "keys = %s/adb_keys\nstate-dir = %s/state\n", dir, dir);
	if (CONFIG_ADBD_CONTROL && !recovery_build)
		fprintf(file, "control = %s/control\n", dir);
	ck_assert_int_eq(fclose(file), 0);
}

void fixture_prepare(struct fixture *fixture)
{
	const char *parent = getenv("TMPDIR");
	const char *keys = "";

	if (*fixture->dir)
		return;
	snprintf(fixture->dir, sizeof(fixture->dir), "%s/adbd-test.XXXXXX",
		 parent ? parent : "/tmp");
	ck_assert_msg(mkdtemp(fixture->dir), "%s: %s", fixture->dir, strerror(errno));
	/* Services may run as another user. */
	ck_assert_int_eq(chmod(fixture->dir, 0755), 0);
	if (fixture->authenticate) {
		fixture->key = fixture_new_key();
		keys = host_key_text(fixture->key);
	}
	fixture_write_file(fixture, "adb_keys", keys, strlen(keys));
	write_private_settings(fixture);
}

struct awaited_text {
	struct fixture *fixture;
	const char *text;
};

static bool is_logged_or_hopeless(void *data)
{
	const struct awaited_text *awaited = data;

	return has_exited(awaited->fixture) || strstr(fixture_log(awaited->fixture), awaited->text);
}

const char *fixture_await_log(struct fixture *fixture, const char *text)
{
	struct awaited_text awaited = { fixture, text };
	const char *found;

	fixture_poll(is_logged_or_hopeless, &awaited);
	found = strstr(fixture_log(fixture), text);
	ck_assert_msg(found, "the daemon never logged \"%s\":\n%s", text, log_tail(fixture));
	return found;
}

void fixture_start_with(struct fixture *fixture, const char *const *flags)
{
	char config[PATH_MAX], listen[sizeof(fixture->target)] = "tcp:127.0.0.1:0";
	const char *arguments[MAX_ARGUMENTS] = { NULL, "--config", config, "--listen", listen };
	size_t count = 5;
	const char *bound;

	fixture_prepare(fixture);
	arguments[0] = daemon_path();
	fixture_path(fixture, "adbd.conf", config);
	if (!fixture->tcp)
		snprintf(listen, sizeof(listen), "unix:%s/adb", fixture->dir);
	if (!fixture->authenticate)
		arguments[count++] = "--no-auth";
	for (; flags && *flags; flags++) {
		ck_assert_uint_lt(count, MAX_ARGUMENTS - 1);
		arguments[count++] = *flags;
	}
	spawn(fixture, arguments);
	fixture_await_log(fixture, "adbd: ready\n");
	bound = text_after(fixture_await_log(fixture, "listening on "), "listening on ");
	text_copy(fixture->target, min_size(sizeof(fixture->target), strcspn(bound, "\n") + 1),
		  bound);
}

void fixture_start(struct fixture *fixture, ...)
{
	const char *flags[MAX_ARGUMENTS] = { NULL };
	va_list arguments;

	va_start(arguments, fixture);
	for (size_t i = 0; i < MAX_ARGUMENTS - 1; i++) {
		flags[i] = va_arg(arguments, const char *);
		if (!flags[i])
			break;
	}
	va_end(arguments);
	fixture_start_with(fixture, flags);
}

void fixture_end_daemon(struct fixture *fixture)
{
	ck_assert_int_gt(fixture->pid, 0);
	kill(fixture->pid, SIGTERM);
	reap(fixture);
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
			struct FTW *place UNUSED)
{
	remove(path);
	return 0;
}

void fixture_stop(struct fixture *fixture)
{
	if (fixture->pid)
		fixture_end_daemon(fixture);
	if (*fixture->dir)
		nftw(fixture->dir, remove_entry, OPEN_DIRECTORIES,
		     FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
	host_key_free(fixture->key);
	buffer_free(&fixture->log);
	*fixture = (struct fixture){ 0 };
}
