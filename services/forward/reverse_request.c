/* Parses the requests of `adb reverse`. */
#include "services/forward/reverse_request.h"

#include <string.h>

#include "adbd/base/text.h"

static const char *copy_name(char *name, const char *text, size_t length)
{
	if (!length)
		return "a socket's name is missing";
	if (length >= REVERSE_NAME_SIZE)
		return "a socket's name is over 255 bytes";
	/* In the reply to list-forward, the rest of it would look like another listener. */
	if (memchr(text, '\n', length))
		return "a socket's name has a line break";
	memcpy(name, text, length);
	name[length] = '\0';
	return NULL;
}

static const char *parse_endpoint(struct endpoint *endpoint, const char *name)
{
	char scheme[REVERSE_NAME_SIZE];
	char *rest = scheme;

	text_copy(scheme, sizeof(scheme), name);
	strsep(&rest, ":");
	if (text_list_has("udp local-dgram", scheme))
		return "a datagram socket cannot be reversed";
	return endpoint_parse(endpoint, scheme, rest ? rest : "");
}

static const char *parse_add(struct reverse_request *request, const char *text)
{
	const char *without_flag = text_after(text, "norebind:");
	const char *board = without_flag ? without_flag : text;
	const char *separator = strchr(board, ';');
	const char *problem;

	request->may_rebind = !without_flag;
	if (!separator || strchr(separator + 1, ';') || separator[1] == '*')
		return "expected DEVICE_SOCKET;HOST_SOCKET";
	problem = copy_name(request->name, board, (size_t)(separator - board));
	if (!problem)
		problem = copy_name(request->destination, separator + 1, strlen(separator + 1));
	return problem ? problem : parse_endpoint(&request->endpoint, request->name);
}

const char *reverse_request_parse(struct reverse_request *request, const char *text)
{
	const char *to_add = text_after(text, "forward:");
	const char *to_remove = text_after(text, "killforward:");

	memset(request, 0, sizeof(*request));
	if (to_add) {
		request->verb = REVERSE_ADD;
		return parse_add(request, to_add);
	}
	if (to_remove) {
		request->verb = REVERSE_REMOVE;
		return copy_name(request->name, to_remove, strlen(to_remove));
	}
	if (strcmp(text, "killforward-all") == 0)
		request->verb = REVERSE_REMOVE_ALL;
	else if (strcmp(text, "list-forward") == 0)
		request->verb = REVERSE_LIST;
	else
		return "unknown reverse request";
	return NULL;
}
