/* What follows "reverse:" in a destination. */
#pragma once

#include "services/forward/endpoint.h"

/* Each holds a name of up to 255 bytes. */
#define REVERSE_NAME_SIZE 256

enum reverse_verb {
	REVERSE_ADD,
	REVERSE_REMOVE,
	REVERSE_REMOVE_ALL,
	REVERSE_LIST,
};

struct reverse_request {
	enum reverse_verb verb;
	/* The socket on the board, as the host wrote it. For REVERSE_ADD and REVERSE_REMOVE. */
	char name[REVERSE_NAME_SIZE];

	/* The rest is for REVERSE_ADD. */
	struct endpoint endpoint;
	/* What to ask the host for. It means nothing here, and must go back byte for byte. */
	char destination[REVERSE_NAME_SIZE];
	bool may_rebind;
};

/* Returns NULL, or what is wrong. */
const char *reverse_request_parse(struct reverse_request *request, const char *text);
