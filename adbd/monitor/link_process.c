/* Starts, hears and ends the processes of links. */
#include "adbd/monitor/link_process.h"

#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/capability.h>

#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/base/timer.h"
#include "adbd/link/sandbox.h"
#include "adbd/link/start.h"
#include "adbd/process/child.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"
#include "config.h"

#define LINK_USER "adbd-link"
/* For a system with no such entry. Debian and systemd both keep this id from other users. */
#define SPARE_ID 65530

#define STREAM_IDS_PER_LINK 1000000
#define STRANGER_MESSAGES_PER_SECOND 1000
/* The processor time that a stranger's link used delays later ones by this many times as much. */
#define REST_PER_MS_OF_WORK 4
#define REST_ALLOWED_AHEAD_MS 10000
#define LONGEST_WAIT_MS 2000
#define LOADER_RETRY_MS 60000

struct link_process {
	struct list node;
	struct child child;
	struct channel channel;
	char name[160];
	/* NULL once the owner has ended it. */
	const struct link_process_ops *ops;
	void *owner;
	bool running, executed, ready, trusted;

	uint64_t second_start_ms;
	unsigned int messages_this_second;
	struct timer resume;
};

bool link_processes_trace;

/* Oldest first. */
static struct list processes = LIST_INIT(processes);
static uid_t link_uid = SPARE_ID;
static gid_t link_gid = SPARE_ID;
static uint64_t rest_until_ms;
/* An upgrade or a flashed partition can take away the libraries that a new program needs. */
static uint64_t loader_failed_until_ms;
static bool loader_has_worked;

static const struct {
	enum sandbox_layer layer;
	const char *text;
} layers[] = {
	{ SANDBOX_FRESH_MEMORY, "a fresh copy of the program, which needs /proc/self/exe" },
	{ SANDBOX_EMPTY_ROOT, "an empty root directory, which needs root" },
	{ SANDBOX_OWN_USER, "a user of their own, which needs root" },
	{ SANDBOX_NO_CAPABILITIES, "giving up capabilities" },
	{ SANDBOX_LIMITS, "a limit on memory, which needs /proc" },
	{ SANDBOX_SECCOMP, "a seccomp filter, which needs the kernel's support and ADBD_SECCOMP" },
};

static const char *describe_missing(unsigned int missing)
{
	static char text[320];
	size_t used = 0;

	for (size_t i = 0; i < ARRAY_SIZE(layers); i++) {
		if (missing & layers[i].layer)
			used += (size_t)snprintf(text + used, sizeof(text) - used, "%s%s",
						 used ? "; " : "links run without ",
						 layers[i].text);
	}
	return used ? text : NULL;
}

static struct link_process *link_at(struct list *node)
{
	return container_of(node, struct link_process, node);
}

static void free_if_done(struct link_process *link)
{
	if (link->ops || link->running || channel_is_open(&link->channel))
		return;
	timer_stop(&link->resume);
	list_remove(&link->node);
	free(link);
}

static void kill_link(struct link_process *link)
{
	if (link->running)
		child_kill(&link->child);
	channel_close(&link->channel);
	free_if_done(link);
}

/* The loader fails in many ways, so it is blamed for any end that neither we nor the link chose. */
static bool blames_loader(int status)
{
	if (WIFSIGNALED(status))
		return WTERMSIG(status) != SIGKILL;
	return WEXITSTATUS(status) != EXIT_SUCCESS && WEXITSTATUS(status) != LINK_CANNOT_START;
}

static void on_exited(struct child *child, int status)
{
	static struct log_limit failures;
	struct link_process *link = container_of(child, struct link_process, child);
	uint64_t now = clock_ms();

	link->running = false;
	if (WIFEXITED(status) && WEXITSTATUS(status))
		log_limited(&failures, "%s: its link exited with status %d", link->name,
			    WEXITSTATUS(status));
	if (CONFIG_ADBD_AUTH && link->executed && !link->ready && blames_loader(status))
		loader_failed_until_ms = loader_has_worked ? now + LOADER_RETRY_MS : UINT64_MAX;
	if (CONFIG_ADBD_SOCKETS && !link->trusted) {
		rest_until_ms = (rest_until_ms > now ? rest_until_ms : now) +
				child->cpu_us * REST_PER_MS_OF_WORK / 1000;
		if (link_process_delay_ms() > LONGEST_WAIT_MS)
			rest_until_ms = now + REST_ALLOWED_AHEAD_MS + LONGEST_WAIT_MS;
	}
	free_if_done(link);
}

uint64_t link_process_delay_ms(void)
{
	uint64_t allowed = clock_ms() + REST_ALLOWED_AHEAD_MS;

	return rest_until_ms > allowed ? rest_until_ms - allowed : 0;
}

static void on_resume(struct timer *timer)
{
	channel_pause(&container_of(timer, struct link_process, resume)->channel, false);
}

static void ration(struct link_process *link)
{
	uint64_t now = clock_ms();

	if (now - link->second_start_ms >= 1000) {
		link->second_start_ms = now;
		link->messages_this_second = 0;
	}
	if (++link->messages_this_second < STRANGER_MESSAGES_PER_SECOND)
		return;
	channel_pause(&link->channel, true);
	link->resume.expired = on_resume;
	timer_start(&link->resume, link->second_start_ms + 1000 - now);
}

/* The monitor adds the host's name, so that a link cannot write lines about another host. */
static void log_for(const struct link_process *link, const char *line)
{
	static struct log_limit strangers;
	bool wanted = link->trusted || link_processes_trace || log_verbose;

	log_relayed(wanted ? NULL : &strangers, link->name, line);
}

/* A link sends this before it reads from its host, so it is still honest. */
static void note_ready(struct link_process *link, unsigned int missing)
{
	static unsigned int reported;

	link->ready = true;
	if (!(missing & SANDBOX_FRESH_MEMORY))
		loader_has_worked = true;
	if (CONFIG_ADBD_AUTH && describe_missing(missing & ~reported))
		log_warning("%s", describe_missing(missing & ~reported));
	reported |= missing;
}

static void on_message(struct channel *channel, struct message *message)
{
	struct link_process *link = container_of(channel, struct link_process, channel);
	uint64_t spare;

	if (CONFIG_ADBD_AUTH && !link->trusted)
		ration(link);
	if (message->type == LINK_READY && !link->ready)
		note_ready(link, message->arg);
	if (message->type == LOG_LINE) {
		log_for(link, message->data);
	} else if (message->type == LINK_ASK_MEMORY && link->trusted) {
		spare = limits_spare_memory();
		channel_send(channel, &(struct message){ .type = MONITOR_MEMORY,
							 .data = &spare,
							 .length = sizeof(spare) });
	} else if (link->ops) {
		link->ops->received(link->owner, message);
	}
}

static void on_channel_ended(struct channel *channel, const char *problem)
{
	struct link_process *link = container_of(channel, struct link_process, channel);

	if (link->ops)
		link->ops->lost(link->owner, problem);
	else
		kill_link(link);
}

/* A fresh program has none of our secrets, and addresses of its own. */
static int run_link(const void *data)
{
	const struct link_process *link = data;

	if (CONFIG_ADBD_AUTH && link->executed)
		execl("/proc/self/exe", LINK_PROGRAM_NAME, NULL);
	return link_main(false);
}

static void send_setup(struct link_process *link, enum link_kind kind, int fd)
{
	static uint32_t started;
	struct link_setup setup;

	memset(&setup, 0, sizeof(setup));
	setup.kind = kind;
	setup.limits = limits;
	setup.spare_memory = limits_spare_memory();
	setup.uid = link_uid;
	setup.gid = link_gid;
	setup.last_stream_id = started++ * STREAM_IDS_PER_LINK;
	setup.missing_libraries = libraries_missing;
	setup.tracing = link_processes_trace;
	setup.verbose = log_verbose;
	channel_send(&link->channel, &(struct message){ .type = MONITOR_SETUP,
							.data = &setup,
							.length = sizeof(setup),
							.fds = { fd },
							.fd_count = fd >= 0 });
}

struct link_process *link_process_start(enum link_kind kind, int fd, const char *name,
					const struct link_process_ops *ops, void *owner)
{
	static const struct channel_ops channel_ops = { .received = on_message,
							.ended = on_channel_ended,
							.max_length = LINK_MESSAGE_LIMIT };
	struct link_process *link = calloc(1, sizeof(*link));
	const struct child_spec spec = { .name = "link",
					 .identity = CHILD_UNCHANGED,
					 .input = CHILD_JOINED,
					 .output = -1,
					 .main = run_link,
					 .data = link };
	int result;

	if (!link)
		return NULL;
	text_copy(link->name, sizeof(link->name), name);
	link->child.exited = on_exited;
	link->executed = CONFIG_ADBD_AUTH && clock_ms() >= loader_failed_until_ms;
	list_append(&processes, &link->node);
	result = child_start_joined(&link->child, &spec, SOCK_STREAM);
	link->running = result >= 0;
	if (result >= 0)
		result = channel_open(&link->channel, result, &channel_ops);
	if (result < 0) {
		kill_link(link);
		errno = -result;
		return NULL;
	}
	link->ops = ops;
	link->owner = owner;
	send_setup(link, kind, fd);
	return link;
}

struct channel *link_process_channel(struct link_process *link)
{
	return &link->channel;
}

void link_process_trust(struct link_process *link)
{
	link->trusted = true;
}

static bool is_lingering(const struct link_process *link)
{
	return !link->ops && channel_is_open(&link->channel);
}

static void bound_lingering_links(void)
{
	size_t count = 0;

	list_for_each(node, &processes)
		count += is_lingering(link_at(node));
	list_for_each(node, &processes) {
		if (count > limits.max_connections && is_lingering(link_at(node))) {
			count--;
			kill_link(link_at(node));
		}
	}
}

void link_process_end(struct link_process *link, bool may_linger)
{
	if (!link)
		return;
	link->ops = NULL;
	if (may_linger && link->trusted && is_lingering(link))
		bound_lingering_links();
	else
		kill_link(link);
}

void link_processes_kill(const char *name)
{
	list_for_each(node, &processes) {
		if (is_lingering(link_at(node)) && strcmp(link_at(node)->name, name) == 0)
			kill_link(link_at(node));
	}
}

bool link_processes_await(const char *name, unsigned int timeout_ms)
{
	uint64_t deadline_ms = clock_ms() + timeout_ms;
	bool gone = true;

	list_for_each(node, &processes) {
		if (link_at(node)->running && strcmp(link_at(node)->name, name) == 0)
			gone &= child_await(&link_at(node)->child, deadline_ms);
	}
	return gone;
}

/*
 * Most systems have no such user, and getpwnam() would then load every name service. Those stay in
 * memory, and systemd's crashes a static program.
 */
static int find_link_user(void)
{
	FILE *file = fopen("/etc/passwd", "re");
	const struct passwd *account;

	if (!file)
		return 0;
	while ((account = fgetpwent(file)) && strcmp(account->pw_name, LINK_USER) != 0)
		continue;
	if (account && account->pw_uid && account->pw_gid) {
		link_uid = account->pw_uid;
		link_gid = account->pw_gid;
	}
	fclose(file);
	return 0;
}

/* The transports have stopped by now, so no link has an owner. */
static void end_all(void)
{
	list_for_each(node, &processes) {
		struct link_process *link = link_at(node);

		if (link->running)
			child_kill(&link->child);
		child_forget(&link->child);
		link->running = false;
		kill_link(link);
	}
}

/* Links work without a missing layer, so --check mentions it but counts no problem. */
static int check_sandbox(void)
{
	int status = 0;
	pid_t pid;

	find_link_user();
	pid = fork();
	if (pid == 0)
		_exit((int)(access("/proc/self/exe", X_OK) < 0 ? SANDBOX_FRESH_MEMORY : 0) |
		      (int)sandbox_enter(link_uid, link_gid, MIB));
	if (pid < 0 || waitpid(pid, &status, 0) < 0 || !WIFEXITED(status))
		return say_problem("a link cannot enter its sandbox.");
	if (WEXITSTATUS(status))
		return say_ok("%s.", describe_missing((unsigned int)WEXITSTATUS(status)));
	return say_ok("links run as uid %u, with every layer of their sandbox.", link_uid);
}

/* A link that is stuck has to be killed, and is another user's. */
static uint64_t needed_capabilities(void)
{
	return 1U << CAP_KILL;
}

const struct module link_process_module = {
	.start = IF_CONFIGURED(AUTH, find_link_user),
	.stop = end_all,
	.check = IF_CONFIGURED(AUTH, check_sandbox),
	.capabilities = IF_CONFIGURED(CAPABILITIES, needed_capabilities),
};
