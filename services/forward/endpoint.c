/* Reads the names of sockets on the board, and connects to them. */
#include "services/forward/endpoint.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"

#define RESERVED_DIRECTORY "/dev/socket/"
#define NUMBER_SIZE 16

/* Reads the number before the first colon. Returns what follows that colon, or NULL. */
static const char *take_number(const char *text, uint64_t max, uint64_t *value)
{
	size_t length = strcspn(text, ":");
	char digits[NUMBER_SIZE];

	if (!text[length] || length >= sizeof(digits))
		return NULL;
	text_copy(digits, length + 1, text);
	return parse_number(digits, max, value) < 0 ? NULL : text + length + 1;
}

/* PORT:HOST is the order of early Android, which client libraries still use. */
static bool parse_port_first(struct endpoint *endpoint, const char *text)
{
	uint64_t port = 0;
	const char *host = take_number(text, UINT16_MAX, &port);

	endpoint->port = (uint16_t)port;
	return host && *host && text_copy(endpoint->host, sizeof(endpoint->host), host);
}

static const char *parse_ip(struct endpoint *endpoint, const char *text)
{
	if (address_split(text, endpoint->host, sizeof(endpoint->host), &endpoint->port) < 0 &&
	    !parse_port_first(endpoint, text))
		return "expected [HOST:]PORT, with a port up to 65535";
	return NULL;
}

static const char *parse_vsock(struct address *address, const char *text)
{
	uint64_t cid = VMADDR_CID_ANY, port;

	if (strchr(text, ':'))
		text = take_number(text, UINT32_MAX, &cid);
	if (!text)
		return "expected a number as the CID";
	if (parse_number(text, VMADDR_PORT_ANY - 1, &port) < 0 || !port)
		return "expected a port number above 0";
	address_from_vsock(address, (uint32_t)cid, (uint32_t)port);
	return NULL;
}

static const char *parse_local(struct address *address, const char *prefix, const char *name)
{
	/* A path that snprintf() truncates here is still too long for a socket, and is refused. */
	char path[ADDRESS_TEXT_SIZE];

	if (!*name || strcmp(name, "@") == 0)
		return "expected the name of a socket";
	snprintf(path, sizeof(path), "%s%s", prefix, name);
	return address_from_path(address, path) < 0 ? "the socket's name is too long" : NULL;
}

const char *endpoint_parse(struct endpoint *endpoint, const char *scheme, const char *text)
{
	struct address *address = &endpoint->address;

	memset(endpoint, 0, sizeof(*endpoint));
	if (text_list_has("tcp udp", scheme))
		return parse_ip(endpoint, text);
	if (text_list_has("local localreserved", scheme))
		return parse_local(address, RESERVED_DIRECTORY, text);
	if (text_list_has("local-stream local-dgram", scheme))
		return parse_local(address, "", text);
	if (strcmp(scheme, "localfilesystem") == 0)
		return parse_local(address, text[0] == '@' ? "./" : "", text);
	if (strcmp(scheme, "localabstract") == 0)
		return parse_local(address, "@", text);
	if (strcmp(scheme, "vsock") == 0)
		return parse_vsock(address, text);
	return "unknown kind of socket";
}

const char *endpoint_parse_target(struct endpoint *endpoint, const char *scheme, const char *text)
{
	const struct address *address = &endpoint->address;
	const char *problem = endpoint_parse(endpoint, scheme, text);

	if (problem)
		return problem;
	if (address->any.sa_family == AF_UNSPEC && !endpoint->port)
		return "cannot connect to port 0";
	if (address->any.sa_family == AF_VSOCK && address->vsock.svm_cid == VMADDR_CID_ANY)
		return "expected CID:PORT";
	return NULL;
}

void endpoint_send_promptly(int fd)
{
	static const int yes = 1;

	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof(yes));
}

/* Unless it has a name, a unix datagram socket cannot be answered. The kernel picks one. */
static int bind_for_replies(int fd)
{
	static const struct sockaddr unnamed = { .sa_family = AF_UNIX };

	return bind(fd, &unnamed, sizeof(unnamed.sa_family));
}

static int connect_to(const struct sockaddr *address, socklen_t length, int type)
{
	int fd = socket(address->sa_family, type | SOCK_CLOEXEC, 0);
	bool needs_name = address->sa_family == AF_UNIX && type == SOCK_DGRAM;

	if (fd < 0)
		return -errno;
	if ((needs_name && bind_for_replies(fd) < 0) ||
	    (connect(fd, address, length) < 0 && errno != EINPROGRESS)) {
		close_fd(&fd);
		return -errno;
	}
	endpoint_send_promptly(fd);
	return fd;
}

/* Tries IPv4, then IPv6. It reports IPv4's error, since the other may only say 'no IPv6'. */
static int connect_to_loopback(uint16_t port, int type)
{
	struct address address;
	int ipv4, ipv6;

	address_from_ip(&address, "127.0.0.1", port);
	ipv4 = connect_to(&address.any, address.length, type);
	if (ipv4 >= 0)
		return ipv4;
	address_from_ip(&address, "::1", port);
	ipv6 = connect_to(&address.any, address.length, type);
	return ipv6 >= 0 ? ipv6 : ipv4;
}

static int connect_to_host(const char *host, uint16_t port, int type)
{
	const struct addrinfo hints = { .ai_socktype = type, .ai_flags = AI_NUMERICSERV };
	struct addrinfo *found;
	char service[NUMBER_SIZE];
	int result = -ENXIO;

	snprintf(service, sizeof(service), "%u", port);
	if (getaddrinfo(host, service, &hints, &found) != 0)
		return result;
	for (const struct addrinfo *each = found; each && result < 0; each = each->ai_next)
		result = connect_to(each->ai_addr, each->ai_addrlen, type);
	freeaddrinfo(found);
	return result;
}

static bool names_loopback(const struct endpoint *endpoint)
{
	return !endpoint->host[0] || strcmp(endpoint->host, "localhost") == 0;
}

int endpoint_connect_at_once(const struct endpoint *endpoint)
{
	struct address address = endpoint->address;
	const char *host = names_loopback(endpoint) ? "127.0.0.1" : endpoint->host;
	bool abstract = address.any.sa_family == AF_UNIX && !address.local.sun_path[0];

	if (!abstract &&
	    (address.any.sa_family != AF_UNSPEC ||
	     address_from_ip(&address, host, endpoint->port) < 0 || !address_is_local(&address)))
		return -EWOULDBLOCK;
	return connect_to(&address.any, address.length, SOCK_STREAM | SOCK_NONBLOCK);
}

int endpoint_connect(const struct endpoint *endpoint, int type)
{
	if (endpoint->address.any.sa_family != AF_UNSPEC)
		return connect_to(&endpoint->address.any, endpoint->address.length, type);
	if (!names_loopback(endpoint))
		return connect_to_host(endpoint->host, endpoint->port, type);
	return connect_to_loopback(endpoint->port, type);
}
