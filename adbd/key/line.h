/* A line of a key file: [OPTIONS] KEY [COMMENT], with the key in adb's form or OpenSSH's. */
#pragma once

#include "adbd/key/grant.h"

/* The longest that a line can be once its comment is cut. */
#define KEY_TEXT_SIZE (KEY_OPTIONS_SIZE + 64 + SSH_BASE64_SIZE + KEY_COMMENT_SIZE)

enum key_kind {
	KEY_OF_HOST,
	/* Its `key` has only a comment, and the SHA-256 of the key in OpenSSH's form. */
	KEY_OF_AUTHORITY,
	/* Its `key` is the one that the grant is for. */
	KEY_GRANT,
};

/* A plain value. */
struct key_line {
	enum key_kind kind;
	struct key key;
	struct key_options options;
	/* For KEY_GRANT. */
	struct grant grant;
	/* The line to save, which parses to the same. It starts with the options as written. */
	char text[KEY_TEXT_SIZE];
	size_t options_length;
};

/* Returns NULL, or what is wrong, valid until the next call. */
const char *key_line_parse(struct key_line *line, const char *text);

/* Lines with no options. */
void key_line_from_key(struct key_line *line, const struct key *key);
void key_line_from_grant(struct key_line *line, const struct grant *grant);

/* When it expires, in seconds since 1970, or KEY_NEVER. */
uint64_t key_line_expiry(const struct key_line *line);
