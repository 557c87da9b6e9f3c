/* What a host sends while pairing, and the same bytes as the text of a QR code. */
#include <stdlib.h>
#include <string.h>

#include "adbd/base/cursor.h"
#include "adbd/base/util.h"
#include "adbd/tls/pairing_request.h"
#include "selftest/fuzz/fuzz.h"

static struct cursor input;

/* A record's end is made up, so that inputs need not be 8 KiB long to reach the cipher. */
static bool receive(struct pairing_channel *channel UNUSED, uint8_t *data, size_t length)
{
	size_t count = min_size(length, input.left);

	memset(data, 0, length);
	memcpy(data, cursor_take(&input, count), count);
	return count > 0;
}

static bool discard(struct pairing_channel *channel UNUSED, const uint8_t *data UNUSED,
		    size_t length UNUSED)
{
	return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct pairing_channel channel = { .receive = receive, .send = discard };
	char *words[] = { strndup((const char *)data, size), NULL };
	char key_line[PAIRING_INFO_SIZE];
	struct pairing_request request;
	uint8_t key[PAIRING_KEY_SIZE];

	input = (struct cursor){ data, size };
	if (pairing_exchange(&channel, "123456", key, key_line) == PAIRING_SUCCEEDED)
		abort();
	pairing_request_parse(&request, words);
	free(words[0]);
	return 0;
}
