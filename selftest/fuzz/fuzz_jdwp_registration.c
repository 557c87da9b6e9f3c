/* Registration messages. Whatever is accepted must make one small, well-formed item. */
#include <assert.h>

#include "jdwp/protobuf.h"
#include "jdwp/registration.h"
#include "selftest/fuzz/fuzz.h"

static void check_item(struct cursor list)
{
	struct jdwp_registration again = { 0 };
	struct protobuf_field item;

	assert(list.left <= 512);
	assert(protobuf_take(&list, &item) == 0 && !list.left);
	assert(jdwp_registration_parse(&again, item.bytes, (size_t)item.value) == 0);
	jdwp_registration_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct jdwp_registration registration = { 0 };
	struct buffer list = { 0 };

	if (jdwp_registration_parse(&registration, data, size) == 0 &&
	    jdwp_registration_encode(&registration, 300, 7, &list) == 0)
		check_item((struct cursor){ list.data, list.length });
	jdwp_registration_free(&registration);
	buffer_free(&list);
	return 0;
}
