/* Talks to the daemon on behalf of the JVM. */
#include "jdwp/openjdk/registrar.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "adbd/base/address.h"
#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "jdwp/control.h"
#include "jdwp/protobuf.h"

/* Nothing announces a new abstract socket, so a missing daemon is polled for. */
#define RETRY_MS 500
/* Time for the agent to notice that the last debugger has just left. */
#define HANDOVER_MS 1000
/* What the kernel reports for every user who has no id in this user namespace. */
#define OVERFLOW_UID 65534

static struct buffer registration;
static bool (*is_busy)(void);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed;
static bool started;
static bool listening;
static int offered = -1;

/* With the lock held. Returns false once the deadline has passed. */
static bool await_change(uint64_t deadline_ms)
{
	const struct timespec deadline = { .tv_sec = (time_t)(deadline_ms / 1000),
					   .tv_nsec = (long)(deadline_ms % 1000) * 1000000 };

	if (!deadline_ms)
		return pthread_cond_wait(&changed, &lock) == 0;
	return pthread_cond_timedwait(&changed, &lock, &deadline) == 0;
}

static void offer(int debugger)
{
	pthread_mutex_lock(&lock);
	offered = debugger;
	pthread_cond_broadcast(&changed);
	while (offered >= 0) {
		if (!await_change(clock_ms() + HANDOVER_MS) && is_busy())
			close_fd(&offered);
	}
	pthread_mutex_unlock(&lock);
}

int registrar_accept(uint64_t deadline_ms)
{
	int result;

	pthread_mutex_lock(&lock);
	while (listening && offered < 0 && await_change(deadline_ms))
		;
	result = listening ? -ETIMEDOUT : -ECANCELED;
	if (listening && offered >= 0) {
		result = offered;
		offered = -1;
		pthread_cond_broadcast(&changed);
	}
	pthread_mutex_unlock(&lock);
	return result;
}

void registrar_set_listening(bool on)
{
	pthread_mutex_lock(&lock);
	listening = on;
	if (started)
		pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

/* Anyone can bind an abstract name, and a debugger can make the JVM do anything. */
static bool is_trusted(int control)
{
	static bool warned;
	struct ucred daemon = { .uid = OVERFLOW_UID };
	socklen_t size = sizeof(daemon);

	getsockopt(control, SOL_SOCKET, SO_PEERCRED, &daemon, &size);
	if (daemon.uid == 0 || (daemon.uid == geteuid() && daemon.uid != OVERFLOW_UID))
		return true;
	if (!warned)
		fprintf(stderr, "dt_adb: not trusting user %u, who holds " JDWP_CONTROL_SOCKET "\n",
			(unsigned int)daemon.uid);
	warned = true;
	return false;
}

static void serve_daemon(int control)
{
	struct address address;
	int debugger;

	address_from_path(&address, JDWP_CONTROL_SOCKET);
	if (connect(control, &address.any, address.length) < 0 || !is_trusted(control) ||
	    send(control, registration.data, registration.length, MSG_NOSIGNAL) < 0)
		return;
	while ((debugger = receive_fd(control)) >= 0)
		offer(debugger);
}

static void *stay_registered(void *unused UNUSED)
{
	pthread_setname_np(pthread_self(), "dt_adb");
	for (;;) {
		int control = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

		if (control >= 0)
			serve_daemon(control);
		close_fd(&control);
		poll(NULL, 0, RETRY_MS);
	}
	return NULL;
}

/* In Android's words, which are what hosts know. */
static const char *architecture(const struct utsname *system)
{
	if (strcmp(system->machine, "aarch64") == 0)
		return sizeof(void *) == 8 ? "arm64" : "arm";
	if (strncmp(system->machine, "arm", strlen("arm")) == 0)
		return "arm";
	return system->machine;
}

static int describe_process(const char *name)
{
	struct utsname system = { 0 };
	const char *machine;

	uname(&system);
	machine = architecture(&system);
	buffer_free(&registration);
	if (protobuf_put_number(&registration, JDWP_PID, (uint64_t)getpid()) ||
	    protobuf_put_number(&registration, JDWP_DEBUGGABLE, true) ||
	    protobuf_put_bytes(&registration, JDWP_ARCHITECTURE, machine, strlen(machine)) ||
	    protobuf_put_bytes(&registration, JDWP_NAME, name, strlen(name)))
		return -ENOMEM;
	return 0;
}

static int start_thread(void)
{
	pthread_condattr_t attributes;
	sigset_t all, before;
	pthread_t thread;
	int error;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&changed, &attributes);
	pthread_condattr_destroy(&attributes);

	/* The JVM's signals are for its own threads. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	error = pthread_create(&thread, NULL, stay_registered, NULL);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return error ? -error : -pthread_detach(thread);
}

int registrar_start(const char *process_name, bool (*busy)(void))
{
	int error = 0;

	pthread_mutex_lock(&lock);
	if (!started) {
		is_busy = busy;
		error = describe_process(process_name);
		if (!error)
			error = start_thread();
		started = !error;
	}
	pthread_mutex_unlock(&lock);
	return error;
}
