/* The auth-hook's process: its environment, its answer and its deadline. */
#include "adbd/monitor/auth/hook.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/base/timer.h"
#include "adbd/process/child.h"

/* Strangers set the hook off, so this is how often they can make the daemon fork. */
#define REST_MS 1000
#define GRACE_MS 2000
#define ANSWER_SIZE 64

struct question {
	const char *program;
	const struct key *key;
	const char *transport;
};

static void on_hook_exit(struct child *child, int status);
static void on_timer(struct timer *timer);

static struct {
	struct child child;
	/* The deadline, then the grace after SIGTERM, then the rest before the next run. */
	struct timer timer;
	/* Where the program's output arrives once it has ended; -1 unless it is running. */
	int output;
	/* NULL once the answer is given, or no longer wanted. */
	void (*answered)(enum verdict verdict);
	void (*idle)(void);
} hook = { .child.exited = on_hook_exit, .timer.expired = on_timer, .output = -1 };

static struct log_limit failures;

bool hook_is_busy(void)
{
	return hook.output >= 0 || timer_running(&hook.timer);
}

static void answer(enum verdict verdict)
{
	void (*answered)(enum verdict) = hook.answered;

	hook.answered = NULL;
	if (answered)
		answered(verdict);
}

/* A child that has only just been forked has no process group yet. */
static void signal_hook(int number)
{
	if (hook.output >= 0 && kill(-hook.child.pid, number) < 0)
		kill(hook.child.pid, number);
}

static void terminate(void)
{
	signal_hook(SIGTERM);
	timer_start(&hook.timer, GRACE_MS);
}

static void on_timer(struct timer *timer UNUSED)
{
	if (hook.output < 0) {
		hook.idle();
	} else if (hook.answered) {
		log_limited(&failures, "auth-hook: no answer within auth-hook-timeout");
		terminate();
		answer(VERDICT_NO);
	} else {
		signal_hook(SIGKILL);
	}
}

static enum verdict read_verdict(int status)
{
	char text[ANSWER_SIZE] = "";
	ssize_t count = recv(hook.output, text, sizeof(text) - 1, MSG_DONTWAIT);
	const char *word = count > 0 ? text_trim(text) : "";

	if (status) {
		log_limited(&failures, "auth-hook: it failed with status %d, which means no%s%s",
			    child_shell_status(status), *word ? "; its output: " : "", word);
		return VERDICT_NO;
	}
	if (strcmp(word, "always") == 0)
		return VERDICT_ALWAYS;
	if (strcmp(word, "once") == 0)
		return VERDICT_ONCE;
	if (strcmp(word, "no") != 0)
		log_limited(&failures, "auth-hook: expected once, always or no, not \"%s\"", word);
	return VERDICT_NO;
}

static void finish(enum verdict verdict)
{
	close_fd(&hook.output);
	timer_start(&hook.timer, REST_MS);
	answer(verdict);
}

static void on_hook_exit(struct child *child UNUSED, int status)
{
	finish(hook.answered ? read_verdict(status) : VERDICT_NO);
}

/* The daemon logs this, within the allowance for what strangers cause. */
static int cannot_run(int error)
{
	dprintf(STDOUT_FILENO, "cannot run it: %s", strerror(-error));
	return EXIT_FAILURE;
}

/* The host's comment goes in the environment, where it cannot be taken for an option. */
static int exec_hook(const struct question *question)
{
	char *const arguments[] = { (char *)question->program, NULL };
	int error = -ENOMEM;

	if (setenv("ADBD_TRANSPORT", question->transport, 1) == 0 &&
	    setenv("ADBD_KEY_SHA256", question->key->sha256, 1) == 0 &&
	    setenv("ADBD_KEY_MD5", question->key->md5, 1) == 0 &&
	    setenv("ADBD_KEY_COMMENT", question->key->comment, 1) == 0)
		error = child_exec(question->program, arguments);
	return cannot_run(error);
}

/*
 * The program gets a pipe, so that it can open /dev/stdout. Whatever it leaves running can hold
 * that pipe's lock, so this process reads it, and not the loop.
 */
static int run_hook(const void *question)
{
	char text[ANSWER_SIZE];
	int ends[2], status;
	ssize_t count;
	pid_t pid = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();

	if (pid < 0)
		return cannot_run(-errno);
	if (pid == 0)
		_exit(dup2(ends[1], STDOUT_FILENO) < 0 ? cannot_run(-errno) : exec_hook(question));
	/* SIGTERM goes to the whole group. This process stays to show when the program ends. */
	signal(SIGTERM, SIG_IGN);
	if (waitpid(pid, &status, 0) < 0)
		return cannot_run(-errno);
	set_nonblocking(ends[0], true);
	count = read(ends[0], text, sizeof(text));
	if (count > 0)
		write_all(STDOUT_FILENO, text, (size_t)count);
	return child_shell_status(status);
}

void hook_ask(const struct hook_settings *settings, const struct key *key, const char *transport,
	      void (*answered)(enum verdict verdict), void (*idle)(void))
{
	const struct question question = { settings->program, key, transport };
	const struct child_spec spec = { .name = "auth-hook",
					 .identity = CHILD_AS_DAEMON,
					 .input = -1,
					 .output = CHILD_JOINED,
					 .main = run_hook,
					 .data = &question };
	int fd = child_start_joined(&hook.child, &spec, SOCK_STREAM);

	hook.answered = answered;
	hook.idle = idle;
	timer_start(&hook.timer, (uint64_t)settings->timeout * 1000);
	if (fd >= 0) {
		hook.output = fd;
		return;
	}
	log_limited(&failures, "auth-hook: cannot start it: %s", strerror(-fd));
	finish(VERDICT_NO);
}

void hook_cancel(void)
{
	if (hook.answered)
		terminate();
	hook.answered = NULL;
}

void hook_stop(void)
{
	signal_hook(SIGTERM);
	child_forget(&hook.child);
	close_fd(&hook.output);
	timer_stop(&hook.timer);
}
