/* Announces each service from a child, as Avahi's client library waits for D-Bus. */
#include "adbd/monitor/mdns/mdns.h"

#include <avahi-client/publish.h>
#include <avahi-common/alternative.h>
#include <avahi-common/error.h>
#include <avahi-common/malloc.h>
#include <avahi-common/simple-watch.h>
#include <dlfcn.h>
#include <poll.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/process/child.h"
#include "adbd/settings/module.h"

#define LIBRARY "libavahi-client.so.3"
#define FIRST_RETRY_MS 250
#define SLOWEST_RETRY_MS 60000

struct publication {
	const char *type, *name, *txt;
	uint16_t port;
};

/*
 * The library is loaded here rather than linked: with D-Bus and what that needs, it would be a good
 * part of the daemon's memory on boards that never announce anything.
 */
/* clang-format off */
#define AVAHI_FUNCTIONS(each) \
	each(alternative_service_name) each(client_free) each(client_new) \
	each(entry_group_add_service) each(entry_group_commit) each(entry_group_new) \
	each(entry_group_reset) each(free) each(simple_poll_free) each(simple_poll_get) \
	each(simple_poll_loop) each(simple_poll_new) each(simple_poll_quit) each(strerror)
/* clang-format on */

#define DECLARE(name) __typeof__(avahi_##name) *(name);
#define RESOLVE(name) &&(avahi.name = dlsym(library, "avahi_" #name))

static struct {
	AVAHI_FUNCTIONS(DECLARE)
} avahi;

struct publisher {
	const struct publication *publication;
	char name[MDNS_NAME_SIZE];
	AvahiSimplePoll *poll;
	AvahiEntryGroup *group;
	int retry_ms;
};

static bool load_library(void)
{
	void *library = dlopen(LIBRARY, RTLD_NOW);

	return library AVAHI_FUNCTIONS(RESOLVE);
}

static void choose_another_name(struct publisher *publisher)
{
	char *name = avahi.alternative_service_name(publisher->name);

	if (name)
		text_copy(publisher->name, sizeof(publisher->name), name);
	avahi.free(name);
}

static void publish(struct publisher *publisher)
{
	const struct publication *publication = publisher->publication;
	int error = avahi.entry_group_add_service(
		publisher->group, AVAHI_IF_UNSPEC, AVAHI_PROTO_UNSPEC, 0, publisher->name,
		publication->type, NULL, NULL, publication->port, publication->txt, NULL);

	if (!error)
		error = avahi.entry_group_commit(publisher->group);
	if (error == AVAHI_ERR_COLLISION)
		choose_another_name(publisher);
	else if (error)
		log_debug("mdns: cannot announce %s: %s", publication->type, avahi.strerror(error));
	if (error)
		avahi.simple_poll_quit(publisher->poll);
}

static void on_group_state(AvahiEntryGroup *group UNUSED, AvahiEntryGroupState state, void *data)
{
	struct publisher *publisher = data;

	if (state == AVAHI_ENTRY_GROUP_ESTABLISHED) {
		log_info("mdns: announced %s as %s", publisher->publication->type, publisher->name);
		publisher->retry_ms = FIRST_RETRY_MS;
	}
	if (state == AVAHI_ENTRY_GROUP_COLLISION)
		choose_another_name(publisher);
	if (state == AVAHI_ENTRY_GROUP_COLLISION || state == AVAHI_ENTRY_GROUP_FAILURE)
		avahi.simple_poll_quit(publisher->poll);
}

static void on_client_state(AvahiClient *client, AvahiClientState state, void *data)
{
	struct publisher *publisher = data;

	/* Any change of state withdraws what was published, as the host name may have changed. */
	if (publisher->group && state != AVAHI_CLIENT_FAILURE)
		avahi.entry_group_reset(publisher->group);
	if (state == AVAHI_CLIENT_S_RUNNING && !publisher->group)
		publisher->group = avahi.entry_group_new(client, on_group_state, publisher);
	if (state == AVAHI_CLIENT_S_RUNNING && publisher->group)
		publish(publisher);
	else if (state == AVAHI_CLIENT_S_RUNNING || state == AVAHI_CLIENT_FAILURE)
		avahi.simple_poll_quit(publisher->poll);
}

static void on_lifeline(AvahiWatch *watch UNUSED, int fd UNUSED, AvahiWatchEvent events UNUSED,
			void *data)
{
	avahi.simple_poll_quit(data);
}

/* Returns when anything fails or the lifeline ends. Without Avahi it waits; without D-Bus not. */
static void run_client(struct publisher *publisher)
{
	const AvahiPoll *api = avahi.simple_poll_get(publisher->poll);
	AvahiClient *client;

	if (!api->watch_new(api, STDIN_FILENO, AVAHI_WATCH_IN, on_lifeline, publisher->poll))
		return;
	publisher->group = NULL;
	client = avahi.client_new(api, AVAHI_CLIENT_NO_FAIL, on_client_state, publisher, NULL);
	if (!client)
		return;
	avahi.simple_poll_loop(publisher->poll);
	avahi.client_free(client);
}

/* Takes a struct publication, and runs until its standard input ends. */
static int publisher_run(const void *data)
{
	struct publisher publisher = { .publication = data, .retry_ms = FIRST_RETRY_MS };
	struct pollfd lifeline = { .fd = STDIN_FILENO, .events = POLLIN };

	if (!load_library()) {
		log_info("mdns: not announcing %s: %s", publisher.publication->type, dlerror());
		return EXIT_SUCCESS;
	}
	text_copy(publisher.name, sizeof(publisher.name), publisher.publication->name);
	do {
		publisher.poll = avahi.simple_poll_new();
		if (!publisher.poll)
			return EXIT_FAILURE;
		run_client(&publisher);
		avahi.simple_poll_free(publisher.poll);
		publisher.retry_ms =
			(int)min_size(2 * (size_t)publisher.retry_ms, SLOWEST_RETRY_MS);
	} while (poll(&lifeline, 1, publisher.retry_ms) == 0);
	return EXIT_SUCCESS;
}

static bool enabled = true;

int mdns_announce(const char *type, const char *name, uint16_t port, const char *txt)
{
	const struct publication publication = { type, name, txt, port };
	const struct child_spec spec = { .name = "mdns",
					 .identity = CHILD_AS_NOBODY,
					 .input = CHILD_JOINED,
					 .output = -1,
					 .main = publisher_run,
					 .data = &publication };
	int lifeline;

	if (!enabled)
		return -1;
	lifeline = child_start_joined(NULL, &spec, SOCK_STREAM);
	if (lifeline >= 0)
		return lifeline;
	log_warning("mdns: cannot announce %s: %s", type, strerror(-lifeline));
	return -1;
}

static const struct setting settings[] = {
	{ .name = "mdns",
	  FLAG_IN(enabled),
	  HELP_ALL(WAYS_IN, "Announce network listeners through a running Avahi daemon.") },
	{ 0 },
};

const struct module mdns_module = { .settings = settings };
