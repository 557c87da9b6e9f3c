/* A grant: an OpenSSH user certificate for a host's adb key. */
#pragma once

#include "adbd/key/options.h"
#include "adbd/key/ssh.h"

#define GRANT_TYPE "ssh-rsa-cert-v01@openssh.com"
#define GRANT_ID_SIZE 128

/* A plain value. Only `authority` means anything until grant_verify() has passed it. */
struct grant {
	struct ssh_blob blob;
	/* The SHA-256 in hex of the signer's public key. */
	char authority[KEY_SHA256_SIZE];
	/* That of the signed part only, as anyone can turn an ECDSA signature into another. */
	char digest[KEY_SHA256_SIZE];

	struct key key;
	/* Printable, and cut to fit. */
	char id[GRANT_ID_SIZE];
	uint64_t serial;
	/* In seconds since 1970. It is valid from the first, and no longer at the second. */
	uint64_t valid_after, valid_before;
};

/* Whether a key's comment is meant as a grant, as when it is put in adb's LOGNAME. */
bool grant_seen_in(const char *comment);

/* Decodes the base64 at the start of `text`. Returns NULL, or what is wrong. */
const char *grant_parse(struct grant *grant, const char *text);

/*
 * Checks the signature, which shows only who made the grant: find `authority` first. Then it puts
 * the grant's limits in `options`, as a key line would have them. Returns NULL, or what is wrong.
 * `is_signed` then says whether the grant's fields are the authority's words.
 */
const char *grant_verify(const struct grant *grant, struct key_options *options, bool *is_signed);

/* Only the reading of the limits, with no look at the signature. */
const char *grant_read_limits(const struct grant *grant, struct key_options *options);

/* Whether one of its principals is `serial`, or is in `others`, a list that may be NULL. */
bool grant_names(const struct grant *grant, const char *serial, const char *others);
