/* A host's RSA public key: its line in adb_keys, and its fingerprints. */
#pragma once

#include <stddef.h>

#include "adbd/key/base64.h"
#include "adbd/key/rsa.h"

#define KEY_BASE64_LENGTH 700
#define KEY_BASE64_START "QAAAA"
#define KEY_COMMENT_SIZE 128
#define KEY_LINE_SIZE (KEY_BASE64_LENGTH + 1 + KEY_COMMENT_SIZE)
#define KEY_NAME_SIZE (KEY_SHA256_SIZE + 8 + KEY_COMMENT_SIZE)
/* The fewest digits of a fingerprint that may stand for it. */
#define KEY_SELECTOR_DIGITS 8

struct report;

/* A plain value: copy it freely. */
struct key {
	uint8_t blob[KEY_BLOB_SIZE];
	/* Of the DER SubjectPublicKeyInfo, in lower-case hex. Equal exactly if the keys are. */
	char sha256[KEY_SHA256_SIZE];
	/* As Android's dialog shows it. */
	char md5[KEY_MD5_SIZE];
	/* Chosen by the host, so it proves nothing. Printable, on one line, and maybe empty. */
	char comment[KEY_COMMENT_SIZE];
};

/* Reads "BASE64 [COMMENT]" up to `length` or a NUL. Returns NULL, or what is wrong with it. */
const char *key_parse(struct key *key, const char *line, size_t length);

/* Keeps the start of `text` as the comment. */
void key_set_comment(struct key *key, const char *text);

/* What the parsers of keys return when the line is not at fault. Compare the pointer. */
extern const char key_out_of_memory[];

/* These write into KEY_LINE_SIZE and KEY_NAME_SIZE bytes, and return `text`. */
const char *key_format_line(const struct key *key, char *text);
const char *key_format_name(const struct key *key, char *text);

/* Adds the fingerprints and the comment to a report's item. */
void key_report(const struct key *key, struct report *report);

/* Whether `selector` has the form of a fingerprint, or of its first KEY_SELECTOR_DIGITS or more. */
bool key_selector_is_valid(const char *selector);

/* Whether either fingerprint starts with a valid `selector`, ignoring case and colons. */
bool key_matches(const struct key *key, const char *selector);
bool key_fingerprint_matches(const char *fingerprint, const char *selector);
