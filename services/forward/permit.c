/* Endpoints are compared after parsing, so their spelling does not matter. DNS is not asked. */
#include "services/forward/permit.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "adbd/base/text.h"
#include "adbd/session/rights.h"
#include "services/forward/endpoint.h"

#define SCHEMES                                                                                    \
	"tcp udp local localreserved localabstract localfilesystem "                               \
	"local-stream local-dgram vsock dev dev-raw"

struct target {
	const char *scheme, *text;
};

static bool is_device(const char *scheme)
{
	return text_list_has("dev dev-raw", scheme);
}

/* A value with no scheme is OpenSSH's [HOST:]PORT, or a path. `storage` is KEY_OPTIONS_SIZE. */
static struct target split_value(const char *value, const char *wanted_scheme, char *storage)
{
	char *rest = storage;

	text_copy(storage, KEY_OPTIONS_SIZE, value);
	strsep(&rest, ":");
	if (rest && *storage && text_list_has(SCHEMES, storage))
		return (struct target){ storage, rest };
	if (*value == '/')
		return (struct target){ is_device(wanted_scheme) ? "dev" : "localfilesystem",
					value };
	return (struct target){ "tcp", value };
}

static const char *host_of(const struct endpoint *endpoint)
{
	const char *host = endpoint->host;

	return !*host || strcmp(host, "127.0.0.1") == 0 ? "localhost" : host;
}

static bool ip_matches(const struct target *allowed, const struct endpoint *wanted)
{
	size_t length = strlen(allowed->text);
	bool any_port = length && allowed->text[length - 1] == '*' &&
			(length == 1 || allowed->text[length - 2] == ':');
	char text[ENDPOINT_HOST_SIZE + 16];
	struct endpoint endpoint;

	if (!text_copy(text, sizeof(text), allowed->text))
		return false;
	if (any_port)
		text[length - 1] = '1';
	return !endpoint_parse(&endpoint, allowed->scheme, text) &&
	       (any_port || endpoint.port == wanted->port) &&
	       (strcmp(endpoint.host, "*") == 0 ||
		strcasecmp(host_of(&endpoint), host_of(wanted)) == 0);
}

static bool matches(const char *value, const void *data)
{
	const struct target *wanted = data;
	char storage[KEY_OPTIONS_SIZE];
	struct target allowed = split_value(value, wanted->scheme, storage);
	struct endpoint ours, theirs;

	if (is_device(wanted->scheme) || is_device(allowed.scheme))
		return is_device(wanted->scheme) && is_device(allowed.scheme) &&
		       strcmp(allowed.text, wanted->text) == 0;
	if (endpoint_parse(&theirs, wanted->scheme, wanted->text))
		return false;
	if (theirs.address.any.sa_family == AF_UNSPEC)
		return strcmp(allowed.scheme, wanted->scheme) == 0 && ip_matches(&allowed, &theirs);
	return !endpoint_parse(&ours, allowed.scheme, allowed.text) &&
	       ours.address.length == theirs.address.length &&
	       memcmp(&ours.address, &theirs.address, ours.address.length) == 0;
}

static bool permit(struct service_request *request, const char *option, const struct target *wanted)
{
	char reason[64];

	if (!wanted || rights_permit(request->requester->rights, option, matches, wanted)) {
		service_audit(request);
		return true;
	}
	snprintf(reason, sizeof(reason), "not allowed by this key's %s option", option);
	service_decline(request, reason);
	return false;
}

bool permit_open(struct service_request *request)
{
	return permit(request, "permitopen",
		      &(struct target){ request->service->name, request->argument });
}

bool permit_listen(struct service_request *request, const char *name)
{
	char storage[KEY_OPTIONS_SIZE];
	struct target wanted;

	if (name)
		wanted = split_value(name, "", storage);
	return permit(request, "permitlisten", name ? &wanted : NULL);
}
