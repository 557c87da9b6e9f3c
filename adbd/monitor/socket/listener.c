/* Opens the listeners that the settings ask for. */
#include "adbd/monitor/socket/listener.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/monitor/admission.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/limits.h"
#include "adbd/settings/module.h"
#include "adbd/settings/report.h"

#define EXPOSED                                                                                    \
	"with no-auth, as other machines can reach it: listen on loopback, drop no-auth, or say "  \
	"no-auth=all"

struct list listeners = LIST_INIT(listeners);

static struct setting_list specs;

static void on_accepted(struct acceptor *acceptor, int fd, const struct address *peer)
{
	connection_start(&container_of(acceptor, struct listener, acceptor)->entrance, fd, peer);
}

static const char *listener_name(const struct listener *listener)
{
	static char name[HOST_NAME_SIZE];
	char text[ADDRESS_TEXT_SIZE];

	snprintf(name, sizeof(name), "%s%s", listener->entrance.scheme->prefix,
		 address_format(&listener->address, text));
	return name;
}

struct listener *listener_adopt(int fd, const struct scheme *scheme)
{
	struct listener *listener = calloc(1, sizeof(*listener));
	int error = listener ? address_of_socket(&listener->address, fd) : -ENOMEM;

	if (error)
		close(fd);
	else
		error = acceptor_start(&listener->acceptor, fd, on_accepted);
	if (error) {
		log_error("cannot serve a listening socket: %s", strerror(-error));
		free(listener);
		errno = -error;
		return NULL;
	}
	listener->entrance.scheme = scheme;
	listener->entrance.reach =
		address_is_local(&listener->address) ? REACH_LOCAL : REACH_NETWORK;
	listener->announcement = -1;
	if (listener->entrance.reach == REACH_NETWORK && scheme->announce)
		listener->announcement =
			scheme->announce((uint16_t)address_port(&listener->address));
	list_append(&listeners, &listener->node);
	log_info("listening on %s", listener_name(listener));
	return listener;
}

struct listener *listener_open(const char *spec)
{
	const struct scheme *scheme = NULL;
	struct listener *listener;
	struct address address;
	const char *problem = scheme_parse(spec, &scheme, &address);
	int fd = problem ? -EINVAL : address_listen_when_free(&address, SOCK_STREAM);

	if (fd < 0) {
		log_error("cannot listen on %s: %s", spec, problem ? problem : strerror(-fd));
		errno = -fd;
		return NULL;
	}
	listener = listener_adopt(fd, scheme);
	if (listener)
		acceptor_own_file(&listener->acceptor);
	return listener;
}

void listener_stop_accepting(struct listener *listener)
{
	acceptor_close(&listener->acceptor);
}

bool listener_accepts_from_network(const struct listener *listener)
{
	return listener->entrance.reach == REACH_NETWORK && listener->acceptor.watch.fd >= 0;
}

void listener_close(struct listener *listener)
{
	connections_close(&listener->entrance);
	acceptor_close(&listener->acceptor);
	close_fd(&listener->announcement);
	list_remove(&listener->node);
	free(listener);
}

void listeners_close(void)
{
	list_for_each(node, &listeners)
		listener_close(container_of(node, struct listener, node));
}

/* Someone who asked for no authentication should not get it on a network by accident. */
static bool would_be_exposed(const struct address *address)
{
	return !address_is_local(address) && admission_is_open(REACH_LOCAL) &&
	       !admission_is_open(REACH_NETWORK);
}

bool listener_clashes_with_no_auth(const struct scheme *scheme, const struct address *address)
{
	char text[ADDRESS_TEXT_SIZE];

	if (!would_be_exposed(address))
		return false;
	log_error("refusing to listen on %s%s " EXPOSED, scheme->prefix,
		  address_format(address, text));
	return true;
}

static int open_configured(const char *spec)
{
	const struct scheme *scheme;
	struct address address;

	if (!scheme_parse(spec, &scheme, &address) &&
	    listener_clashes_with_no_auth(scheme, &address))
		return -EINVAL;
	return listener_open(spec) ? 0 : -EINVAL;
}

/* How Debian's adbd package is told to use TCP. Returns NULL if unset, or if `listen` is set. */
static const char *spec_from_environment(void)
{
	static char spec[ADDRESS_TEXT_SIZE];
	const char *port = getenv("ADBD_PORT");

	if (specs.count || !port || !*port)
		return NULL;
	snprintf(spec, sizeof(spec), "tcp:%s", port);
	return spec;
}

static int listeners_start(void)
{
	const char *fallback = spec_from_environment();
	int error = 0;

	for (size_t i = 0; i < specs.count && !error; i++)
		error = open_configured(specs.items[i]);
	/* Sockets from systemd take its place too. */
	if (fallback && list_empty(&listeners)) {
		log_info("ADBD_PORT asks for %s", fallback);
		error = open_configured(fallback);
	}
	if (error)
		listeners_close();
	return error;
}

static int check_configured(const char *spec)
{
	const struct scheme *scheme;
	struct address address;
	const char *problem = scheme_parse(spec, &scheme, &address);

	if (problem)
		return say_problem("adbd cannot listen on %s: %s.", spec, problem);
	if (would_be_exposed(&address))
		return say_problem("adbd will not listen on %s " EXPOSED ".", spec);
	return 0;
}

static int listeners_check(void)
{
	const char *fallback = spec_from_environment();
	int faults = 0;

	if (fallback) {
		say_ok("ADBD_PORT asks for %s.", fallback);
		return check_configured(fallback);
	}
	for (size_t i = 0; i < specs.count; i++)
		faults += check_configured(specs.items[i]);
	return faults;
}

static void listeners_report(struct report *report)
{
	report->begin_list(report, "listeners");
	list_for_each(node, &listeners) {
		report->begin_item(report);
		report->text(report, "address",
			     listener_name(container_of(node, struct listener, node)));
		report->end_item(report);
	}
	report->end_list(report);
}

static const char *check_spec(const char *spec)
{
	const struct scheme *scheme;
	struct address address;

	return scheme_parse(spec, &scheme, &address);
}

static const struct setting settings[] = {
	{ .name = "listen",
	  LIST_IN(specs),
	  .check = check_spec,
	  .placeholder = "SPEC",
	  HELP(WAYS_IN, "Listen on a socket, such as tls:5555.",
	       .details = "The forms are tls:[ADDR:]PORT, tcp:[ADDR:]PORT, vsock:PORT and "
			  "unix:PATH, whose directory must exist. Without ADDR, every address is "
			  "served. Plain tcp checks the host's key but is not encrypted.",
	       .example = "tls:5555") },
	{ .name = "strict-protocol",
	  FLAG_IN(limits.strict_protocol),
	  HELP_ALL(LIMITS,
		   "Disconnect a host on a socket that sends a wrong checksum or ignores flow "
		   "control.",
		   .details = "Some client libraries do both.") },
	{ 0 },
};

const struct module listener_module = {
	.settings = settings,
	.start = listeners_start,
	.stop = listeners_close,
	.check = listeners_check,
	.report = listeners_report,
};
