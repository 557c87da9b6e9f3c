/* A run of sync requests. */
#include <assert.h>
#include <string.h>

#include "selftest/fuzz/fuzz.h"
#include "services/sync/codec.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct sync_request request;
	const struct codec *codec;
	ssize_t used;

	while ((used = sync_request_parse(&request, data, size)) >= 0 && (size_t)used <= size) {
		assert(used >= SYNC_HEADER_SIZE && strlen(request.path) <= SYNC_MAX_PATH);
		assert(!request.error == !request.problem);
		assert(!request.error || codec_for_request(&request, &codec));
		data += used;
		size -= (size_t)used;
	}
	assert(used < 0 ? request.problem != NULL : (size_t)used <= SYNC_MAX_REQUEST);
	return 0;
}
