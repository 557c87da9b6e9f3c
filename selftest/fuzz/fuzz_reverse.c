/* Reverse requests, and through them the names of sockets. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "selftest/fuzz/fuzz.h"
#include "services/forward/reverse_request.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	struct reverse_request request;

	if (text && !reverse_request_parse(&request, text) && request.verb == REVERSE_ADD) {
		/* A host aborts if its destination comes back changed. */
		assert(strcmp(request.destination, strchr(text, ';') + 1) == 0);
		assert(request.endpoint.address.length <= sizeof(struct sockaddr_un));
	}
	free(text);
	return 0;
}
