/* `adbctl pair`: opens a port until one host proves that it knows the code, and trusts its key. */
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/acceptor.h"
#include "adbd/base/address.h"
#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/log.h"
#include "adbd/base/random.h"
#include "adbd/monitor/auth/keysource.h"
#include "adbd/monitor/auth/keystore.h"
#include "adbd/monitor/auth/tls_gate.h"
#include "adbd/monitor/control/command.h"
#include "adbd/monitor/link_process.h"
#include "adbd/monitor/mdns/mdns.h"
#include "adbd/monitor/pairing/entropy.h"
#include "adbd/monitor/pairing/exchange.h"
#include "adbd/monitor/pairing/request.h"
#include "adbd/monitor/socket/listener.h"
#include "adbd/settings/module.h"

#define MAX_ATTEMPTS_AT_ONCE 4
#define MAX_WRONG_CODES 3
/* Connections that try no code, as in a scan. They learn nothing, but each costs a process. */
#define MAX_BROKEN_ATTEMPTS 50

/* For a host to prove itself; the wait for our disk comes on top. */
#define EXCHANGE_MS 20000

static bool is_wildcard(const struct address *address)
{
	if (address->any.sa_family == AF_INET)
		return address->ipv4.sin_addr.s_addr == htonl(INADDR_ANY);
	return IN6_IS_ADDR_UNSPECIFIED(&address->ipv6.sin6_addr);
}

/* A link-local IPv6 address is left out: the host would need its own interface's name with it. */
static bool reachable_address(const struct ifaddrs *interface, const struct address *bound,
			      struct address *address)
{
	int family;

	if (!interface->ifa_addr || !(interface->ifa_flags & IFF_UP))
		return false;
	family = interface->ifa_addr->sa_family;
	if (family != AF_INET && family != bound->any.sa_family)
		return false;
	memcpy(address, interface->ifa_addr,
	       family == AF_INET ? sizeof(address->ipv4) : sizeof(address->ipv6));
	return !address_is_local(address) &&
	       (family == AF_INET || !IN6_IS_ADDR_LINKLOCAL(&address->ipv6.sin6_addr));
}

/* Prints `adb VERB ADDRESS` for each address at which `bound` can be reached. */
static void print_commands(struct control_call *call, const char *verb, const struct address *bound)
{
	struct ifaddrs *interfaces = NULL;
	char host[ADDRESS_TEXT_SIZE];
	struct address address;
	bool printed = false;

	if (is_wildcard(bound) && getifaddrs(&interfaces) == 0) {
		for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
			if (!reachable_address(each, bound, &address))
				continue;
			control_print(call, "  adb %s %s:%u", verb,
				      address_format_host(&address, host), address_port(bound));
			printed = true;
		}
		freeifaddrs(interfaces);
	}
	if (!printed)
		control_print(call, "  adb %s %s:%u", verb,
			      is_wildcard(bound) ? "127.0.0.1" : address_format_host(bound, host),
			      address_port(bound));
}

/* Prints the `adb connect` command for each TLS listener, or that there is none. */
static void hint_connect(struct control_call *call)
{
	bool any = false;

	list_for_each(node, &listeners) {
		const struct listener *listener = container_of(node, struct listener, node);

		if (listener->entrance.scheme != &tls_scheme)
			continue;
		if (!any)
			control_print(call, "On the host, connect with:");
		print_commands(call, "connect", &listener->address);
		any = true;
	}
	if (!any)
		control_print(call, "No TLS listener is on: set `listen = tls:PORT` to connect.");
}

/* One host's connection. A link does its TLS. */
struct attempt {
	/* NULL while this slot is free. */
	struct link_process *link;
	enum {
		AWAITING_READY,
		AWAITING_START,
		AWAITING_RECORD,
		PROVED
	} state;
	struct timer deadline;
	uint8_t key[PAIRING_KEY_SIZE];
	char peer[ADDRESS_TEXT_SIZE];
};

static unsigned int timeout_seconds = 300;

/* There is at most one pairing, which is on while `call` is set. */
static struct {
	struct control_call *call;
	struct pairing_request request;
	struct acceptor acceptor;
	struct timer deadline;
	int announcement;
	struct attempt attempts[MAX_ATTEMPTS_AT_ONCE];
	unsigned int wrong_codes, broken_attempts;
} pairing;

/* A link that has the confirmation stays until it has passed that on. */
static void end_attempt(struct attempt *attempt)
{
	link_process_end(attempt->link, true);
	attempt->link = NULL;
	timer_stop(&attempt->deadline);
}

static void send_to_host(struct attempt *attempt, const uint8_t *data, size_t length)
{
	channel_send(link_process_channel(attempt->link),
		     &(struct message){ .type = MONITOR_PAIRING, .data = data, .length = length });
}

/* Closes the port, and ends every attempt but `kept`. */
static void stop_listening(const struct attempt *kept)
{
	acceptor_close(&pairing.acceptor);
	timer_stop(&pairing.deadline);
	close_fd(&pairing.announcement);
	for (size_t i = 0; i < ARRAY_SIZE(pairing.attempts); i++) {
		if (&pairing.attempts[i] != kept)
			end_attempt(&pairing.attempts[i]);
	}
}

static void end_pairing(void *unused UNUSED)
{
	stop_listening(NULL);
	for (size_t i = 0; i < ARRAY_SIZE(pairing.attempts); i++)
		keystore_forget(&pairing.attempts[i]);
	explicit_bzero(&pairing, sizeof(pairing));
}

static void give_up(const char *reason)
{
	log_info("pairing failed: %s", reason);
	control_fail(pairing.call, CONTROL_FAILED, "pairing failed: %s", reason);
	end_pairing(NULL);
}

static void on_key_stored(void *data, const struct key *key, int error)
{
	struct attempt *winner = data;
	uint8_t record[PAIRING_RECORD_SIZE];
	char name[KEY_NAME_SIZE];

	if (error) {
		snprintf(name, sizeof(name), "cannot save the key: %s", keysource_strerror(error));
		give_up(name);
		return;
	}
	if (winner->link && pairing_seal_record(record, winner->key, tls_device_guid())) {
		send_to_host(winner, record, sizeof(record));
		link_process_trust(winner->link);
	}
	log_info("paired with %s: %s", winner->peer, key_format_name(key, name));
	control_print(pairing.call, "Paired with %s: %s", winner->peer, name);
	hint_connect(pairing.call);
	control_finish(pairing.call, CONTROL_OK);
	end_pairing(NULL);
}

static void on_code_proved(struct attempt *winner, const char *key_line)
{
	struct key key;

	winner->state = PROVED;
	timer_stop(&winner->deadline);
	stop_listening(winner);
	if (key_parse(&key, key_line, strnlen(key_line, KEY_LINE_SIZE - 1)))
		give_up("the host sent no usable adb key");
	else
		keystore_add(&key, on_key_stored, winner);
}

static void on_record(struct attempt *attempt, const void *sealed)
{
	uint8_t record[PAIRING_RECORD_SIZE];
	const char *key_line =
		pairing_open_record(memcpy(record, sealed, sizeof(record)), attempt->key);

	if (key_line) {
		on_code_proved(attempt, key_line);
		return;
	}
	end_attempt(attempt);
	log_info("pairing: wrong code from %s", attempt->peer);
	control_print(pairing.call, "Wrong code from %s", attempt->peer);
	if (++pairing.wrong_codes == MAX_WRONG_CODES)
		give_up("too many wrong codes");
}

static void on_attempt_broken(void *owner, const char *problem UNUSED)
{
	struct attempt *attempt = owner;

	end_attempt(attempt);
	if (attempt->state != PROVED && ++pairing.broken_attempts == MAX_BROKEN_ATTEMPTS)
		give_up("too many connections that did not try to pair");
}

static void on_attempt_deadline(struct timer *timer)
{
	on_attempt_broken(container_of(timer, struct attempt, deadline), NULL);
}

static void on_link_message(void *owner, const struct message *message)
{
	struct attempt *attempt = owner;
	uint8_t answer[PAIRING_SPAKE2_SIZE];

	if (attempt->state == AWAITING_READY && message->type == LINK_READY) {
		attempt->state = AWAITING_START;
	} else if (attempt->state == AWAITING_START && message->type == LINK_PAIRING_START &&
		   message->length == PAIRING_BINDING_SIZE + PAIRING_SPAKE2_SIZE &&
		   pairing_agree(pairing.request.code, message->data, answer, attempt->key)) {
		attempt->state = AWAITING_RECORD;
		send_to_host(attempt, answer, sizeof(answer));
	} else if (attempt->state == AWAITING_RECORD && message->type == LINK_PAIRING_RECORD &&
		   message->length == PAIRING_RECORD_SIZE) {
		on_record(attempt, message->data);
	} else {
		on_attempt_broken(attempt, NULL);
	}
}

static void start_attempt(struct attempt *attempt, int fd, const struct address *peer)
{
	static const struct link_process_ops ops = { on_link_message, on_attempt_broken };
	static struct log_limit failures;

	*attempt = (struct attempt){ .deadline.expired = on_attempt_deadline };
	address_format(peer, attempt->peer);
	attempt->link = link_process_start(LINK_FOR_PAIRING, fd, "pairing", &ops, attempt);
	if (attempt->link)
		timer_start(&attempt->deadline, EXCHANGE_MS);
	else
		log_limited(&failures, "pairing: cannot serve %s: %s", attempt->peer,
			    strerror(errno));
}

static void on_host(struct acceptor *acceptor UNUSED, int fd, const struct address *peer)
{
	for (size_t i = 0; i < ARRAY_SIZE(pairing.attempts); i++) {
		if (!pairing.attempts[i].link) {
			start_attempt(&pairing.attempts[i], fd, peer);
			break;
		}
	}
	close(fd);
}

static void on_deadline(struct timer *timer UNUSED)
{
	give_up("no host paired within pairing-timeout");
}

static int draw_code(char *code, size_t size)
{
	uint64_t random;
	int error = random_fill(&random, sizeof(random));

	if (error)
		return error;
	snprintf(code, size, "%06u", (unsigned int)(random % 1000000));
	return 0;
}

static int open_port(struct address *address)
{
	int fd = address_listen(address, SOCK_STREAM);

	if (fd < 0)
		return fd;
	address_of_socket(address, fd);
	return acceptor_start(&pairing.acceptor, fd, on_host);
}

static void invite_hosts(const struct pairing_request *request)
{
	const char *name = request->name[0] ? request->name : tls_device_guid();
	uint16_t port = (uint16_t)address_port(&request->address);

	if (!address_is_local(&request->address))
		pairing.announcement = mdns_announce("_adb-tls-pairing._tcp", name, port, "v=1");
	pairing.deadline.expired = on_deadline;
	timer_start(&pairing.deadline, (uint64_t)timeout_seconds * 1000);
	log_info("pairing on port %u", port);
	control_print(pairing.call, "Pairing code: %s", request->code);
	control_print(pairing.call, "On the host, run this and enter the code:");
	print_commands(pairing.call, "pair", &request->address);
	control_print(pairing.call, "Waiting for up to %u seconds.", timeout_seconds);
}

static void begin_when_possible(struct timer *timer)
{
	struct pairing_request *request = &pairing.request;
	int error;

	if (!entropy_is_ready()) {
		timer_start(timer, ENTROPY_RETRY_MS);
		return;
	}
	error = request->code[0] ? 0 : draw_code(request->code, sizeof(request->code));
	if (!error)
		error = open_port(&request->address);
	if (!error) {
		invite_hosts(request);
		return;
	}
	control_fail(pairing.call, CONTROL_FAILED, "cannot start pairing: %s", strerror(-error));
	end_pairing(NULL);
}

void run_pair(struct control_call *call, int argc UNUSED, char **argv)
{
	struct pairing_request request;
	const char *problem = pairing_request_parse(&request, argv + 1);

	if (problem) {
		control_fail(call, CONTROL_USAGE, "%s", problem);
		return;
	}
	if (library_is_missing(LIBSODIUM) || library_is_missing(LIBSSL)) {
		control_fail(call, CONTROL_FAILED,
			     "pairing needs a library that is missing; `adbd --check` names it");
		return;
	}
	if (pairing.call) {
		control_fail(call, CONTROL_FAILED, "another pairing is under way");
		return;
	}
	pairing.call = call;
	pairing.request = request;
	pairing.acceptor.watch.fd = pairing.announcement = -1;
	control_defer(call, end_pairing, NULL);
	pairing.deadline.expired = begin_when_possible;
	begin_when_possible(&pairing.deadline);
}

static const struct setting settings[] = {
	{ .name = "pairing-timeout",
	  NUMBER_IN(timeout_seconds),
	  .min = 1,
	  .max = 3600,
	  .placeholder = "SECONDS",
	  HELP_ALL(KEYS, "How long `adbctl pair` waits for a host.") },
	{ 0 },
};

const struct module pairing_module = { .settings = settings };
