/*
 * Transfers that are killed, or that meet a failing or missing system call. The daemon inherits a
 * seccomp filter from the test, which picks the very call.
 */
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "selftest/unit/suite.h"
#include "selftest/wire/sync_session.h"

/* More than the pipe and the daemon can hold, so the service is surely writing the file. */
#define LARGE (5 * MIB)
#define LOW_WORD (BYTE_ORDER == BIG_ENDIAN ? 4 : 0)

enum system {
	SYSTEM_COMPLETE,
	SYSTEM_WITHOUT_TMPFILE,
	SYSTEM_WITHOUT_LINKS,
	SYSTEM_WITHOUT_SPLICE,
	SYSTEM_COUNT,
};

/* Gives `verdict` to the call, if its third argument has all of `bits`. */
static void intercept(unsigned int call, uint32_t bits, uint32_t verdict)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 4),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, args[2]) + LOW_WORD),
		BPF_STMT(BPF_ALU | BPF_AND | BPF_K, bits),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, bits, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, verdict),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};

	ck_assert_int_eq(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
	ck_assert_int_eq(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
			       &(struct sock_fprog){ ARRAY_SIZE(code), code }),
			 0);
}

static void start_on(enum system system, const char *flag)
{
	if (system == SYSTEM_WITHOUT_TMPFILE)
		intercept(SYS_openat, O_TMPFILE, SECCOMP_RET_ERRNO | EOPNOTSUPP);
	else if (system == SYSTEM_WITHOUT_LINKS)
		intercept(SYS_linkat, 0, SECCOMP_RET_ERRNO | ENOENT);
	else if (system == SYSTEM_WITHOUT_SPLICE)
		intercept(SYS_splice, 0, SECCOMP_RET_ERRNO | EINVAL);
	session_start(flag);
	session_write_file("old", "old");
}

static void send_large(const char *path)
{
	uint8_t *noise = session_noise(LARGE);

	ck_sync(host_sync_begin_push(session.sync, "SND2", path, SESSION_FILE, 0));
	ck_sync(host_sync_send_data(session.sync, noise, LARGE));
	free(noise);
}

static bool has_only(void *names)
{
	return strcmp(session_names("."), names) == 0;
}

static void await_untouched(void)
{
	fixture_await(has_only, "old ", "the unfinished file to go");
	session_assert_file("old", "old");
}

START_TEST(transfers_work_on_any_system)
{
	uint8_t *noise = session_noise(LARGE);
	struct buffer content = { 0 };

	start_on(_i, NULL);
	send_large("new/deep/file");
	ck_sync(host_sync_end_push(session.sync, 0));
	ck_sync(host_sync_read_status(session.sync));
	ck_sync(host_sync_pull(session.sync, "new/deep/file", &content));
	ck_assert(content.length == LARGE && memcmp(content.data, noise, LARGE) == 0);
	ck_sync(session_push("old", "new"));
	session_assert_file("old", "new");
	ck_assert_str_eq(session_names("."), "new old ");
	buffer_free(&content);
	free(noise);
	session_stop();
}
END_TEST

START_TEST(killed_client_leaves_nothing)
{
	pid_t service;

	start_on(_i / 2, NULL);
	service = session_service_pid();
	send_large(_i % 2 ? "old" : "new/deep/file");
	session_reopen();
	session_await_exit(service);
	ck_assert_str_eq(session_names("."), "old ");
	session_assert_file("old", "old");
	session_stop();
}
END_TEST

START_TEST(killed_service_leaves_nothing)
{
	enum system system = _i / 2;
	pid_t service;

	start_on(system, NULL);
	service = session_service_pid();
	send_large(_i % 2 ? "old" : "new/deep/file");
	ck_assert_int_eq(strstr(session_names("."), ".adbd-") != NULL, system != SYSTEM_COMPLETE);
	ck_assert_int_eq(kill(-service, SIGKILL), 0);
	session_assert_closed();
	await_untouched();
	session_stop();
}
END_TEST

START_TEST(service_killed_just_before_the_rename_leaves_nothing)
{
	ck_assert_int_eq(setrlimit(RLIMIT_CORE, &(struct rlimit){ 0, 0 }), 0);
#ifdef SYS_rename
	intercept(SYS_rename, 0, SECCOMP_RET_KILL);
#else
	intercept(SYS_renameat, 0, SECCOMP_RET_KILL);
#endif
	start_on(SYSTEM_COMPLETE, NULL);
	ck_assert_int_eq(
		host_sync_push(session.sync, "old", _i ? SESSION_LINK : SESSION_FILE, 0, "new", 3),
		-EPIPE);
	await_untouched();
	session_stop();
}
END_TEST

START_TEST(without_the_aside_copy_a_killed_push_leaves_no_partial_file)
{
	pid_t service;

	start_on(SYSTEM_COMPLETE, "--no-push-aside");
	service = session_service_pid();
	ck_sync(session_push("whole", "text"));
	send_large("old");
	ck_assert_str_eq(session_names("."), "old whole ");
	if (_i)
		ck_assert_int_eq(kill(service, SIGKILL), 0);
	session_reopen();
	fixture_await(has_only, "whole ", "the unfinished file to go");
	session_stop();
}
END_TEST

START_TEST(failed_write_keeps_the_old_file)
{
	ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ MIB + 1, MIB + 1 }), 0);
	start_on(_i, NULL);
	send_large("old");
	ck_sync(host_sync_end_push(session.sync, 0));
	ck_sync_fails(host_sync_read_status(session.sync), "File too large");
	await_untouched();
	ck_sync(session_push("old", "new"));
	session_stop();
}
END_TEST

START_TEST(failed_flush_keeps_the_old_file)
{
	/* Nothing is flushed on a tmpfs, which /tmp may be. */
	ck_assert_int_eq(setenv("TMPDIR", "/var/tmp", 1), 0);
	intercept(SYS_fsync, 0, SECCOMP_RET_ERRNO | EIO);
	start_on(SYSTEM_COMPLETE, _i ? "--no-push-flush" : NULL);
	if (_i) {
		ck_sync(session_push("old", "new"));
	} else {
		ck_sync_fails(session_push("old", "new"), "flush the file to disk: Input/output");
		await_untouched();
	}
	session_stop();
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, transfers_work_on_any_system, 0, SYSTEM_COUNT);
	tcase_add_loop_test(tests, killed_client_leaves_nothing, 0, 2 * SYSTEM_WITHOUT_SPLICE);
	tcase_add_loop_test(tests, killed_service_leaves_nothing, 0, 2 * SYSTEM_WITHOUT_SPLICE);
	tcase_add_loop_test(tests, service_killed_just_before_the_rename_leaves_nothing, 0, 2);
	tcase_add_loop_test(tests, without_the_aside_copy_a_killed_push_leaves_no_partial_file, 0,
			    2);
	tcase_add_loop_test(tests, failed_write_keeps_the_old_file, 0, SYSTEM_COUNT);
	tcase_add_loop_test(tests, failed_flush_keeps_the_old_file, 0, 2);
}
