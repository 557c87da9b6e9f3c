/* Reads what is revoked. The words "serial:", "id:", "key:" and "hash:" are ssh-keygen's. */
#include "adbd/key/revocation.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "adbd/key/keyfile.h"

#define BLANKS " \t"
#define SHA256_BYTES 32
#define SSH_FINGERPRINT_DIGITS 43

static const char *after_label(const char *text, const char *label)
{
	size_t length = strlen(label);

	return strncasecmp(text, label, length) == 0 ? text + length + strspn(text + length, BLANKS)
						     : NULL;
}

static const char *read_serials(struct revocation *revocation, const char *text)
{
	char range[48], *last = range;
	const char *first;

	revocation->kind = REVOKES_SERIALS;
	text_copy(range, min_size(strcspn(text, "#") + 1, sizeof(range)), text);
	first = text_trim(strsep(&last, "-"));
	if (parse_number(first, UINT64_MAX, &revocation->first_serial) < 0 ||
	    parse_number(last ? text_trim(last) : first, UINT64_MAX, &revocation->last_serial) <
		    0 ||
	    revocation->first_serial > revocation->last_serial)
		return "expected serial: NUMBER, or serial: FIRST-LAST";
	return NULL;
}

/* Ours are in hex. ssh-keygen -l gives base64 with no padding. */
static bool read_fingerprint(struct revocation *revocation, const char *text)
{
	char word[GRANT_ID_SIZE], padded[SSH_FINGERPRINT_DIGITS + 2];
	const char *digits;
	struct ssh_blob hash;

	text_copy(word, min_size(strcspn(text, BLANKS) + 1, sizeof(word)), text);
	digits = after_label(word, "SHA256:");
	if (digits && strlen(digits) == SSH_FINGERPRINT_DIGITS && !key_selector_is_valid(word)) {
		snprintf(padded, sizeof(padded), "%.43s=", digits);
		if (!ssh_blob_decode(&hash, padded) || hash.length != SHA256_BYTES)
			return false;
		text_hex(revocation->text, hash.bytes, hash.length);
		return true;
	}
	text_copy(revocation->text, sizeof(revocation->text), word);
	return key_selector_is_valid(word) && strlen(digits ? digits : word) < 3 * SHA256_BYTES;
}

/* An authority's public key is revoked as it stands in ca.pub, with no options. */
static const char *read_key(struct revocation *revocation, const char *text)
{
	char as_authority[KEY_TEXT_SIZE];
	struct key_line line;
	const char *problem = key_line_parse(&line, text);

	snprintf(as_authority, sizeof(as_authority), "cert-authority %s", text);
	if (problem && problem != key_out_of_memory)
		problem = key_line_parse(&line, as_authority);
	if (problem == key_out_of_memory)
		return problem;
	if (problem)
		return "expected a key, a grant, a fingerprint, serial: NUMBER or id: TEXT";
	/* An RSA key may be a host's or an authority's, and this fingerprint covers both. */
	if (line.kind == KEY_OF_HOST && strstr(line.text, "ssh-rsa AAAA") &&
	    !ssh_fingerprint_host_key(&line.key, line.key.sha256))
		return key_out_of_memory;
	revocation->kind = line.kind == KEY_GRANT ? REVOKES_GRANT : REVOKES_KEY;
	text_copy(revocation->text, sizeof(revocation->text),
		  line.kind == KEY_GRANT ? line.grant.digest : line.key.sha256);
	return NULL;
}

const char *revocation_parse(struct revocation *revocation, const char *text)
{
	const char *rest;

	*revocation = (struct revocation){ .kind = REVOKES_KEY };
	if ((rest = after_label(text, "serial:")))
		return read_serials(revocation, rest);
	if ((rest = after_label(text, "id:"))) {
		revocation->kind = REVOKES_ID;
		text_escape(revocation->text, sizeof(revocation->text), rest, strlen(rest));
		return *rest ? NULL : "expected id: TEXT";
	}
	if ((rest = after_label(text, "grant:"))) {
		revocation->kind = REVOKES_GRANT;
		text_copy(revocation->text, KEY_SHA256_SIZE, rest);
		return strspn(rest, "0123456789abcdef") == KEY_SHA256_SIZE - 1
			       ? NULL
			       : "expected grant: and 64 hexadecimal digits";
	}
	if ((rest = after_label(text, "key:")) || (rest = after_label(text, "hash:")))
		text = rest;
	return read_fingerprint(revocation, text) ? NULL : read_key(revocation, text);
}

const char *revocation_next(struct textfile *file, const char *previous)
{
	const char *joined = previous && text_after(previous, KEY_BASE64_START)
				     ? keyfile_next_on_line(previous)
				     : NULL;

	return joined ? joined : textfile_next_line(file);
}

const char *revocation_format(const struct revocation *revocation, char *text)
{
	static const char *const labels[] = {
		[REVOKES_KEY] = "", [REVOKES_GRANT] = "grant: ", [REVOKES_ID] = "id: "
	};

	if (revocation->kind != REVOKES_SERIALS)
		snprintf(text, REVOCATION_LINE_SIZE, "%s%s", labels[revocation->kind],
			 revocation->text);
	else if (revocation->first_serial == revocation->last_serial)
		snprintf(text, REVOCATION_LINE_SIZE, "serial: %" PRIu64, revocation->first_serial);
	else
		snprintf(text, REVOCATION_LINE_SIZE, "serial: %" PRIu64 "-%" PRIu64,
			 revocation->first_serial, revocation->last_serial);
	return text;
}

bool revocation_covers_key(const struct revocation *revocation, const struct key *key,
			   const char *ssh_sha256)
{
	return revocation->kind == REVOKES_KEY &&
	       (key_matches(key, revocation->text) ||
		key_fingerprint_matches(ssh_sha256, revocation->text));
}

/* An id may hold a "#" itself, so a comment is told from it only here. */
static bool names_id(const char *text, const char *id)
{
	const char *rest = text_after(text, id);
	size_t blanks = rest ? strspn(rest, BLANKS) : 0;

	return rest && (!*rest || (blanks && rest[blanks] == '#'));
}

bool revocation_covers_grant(const struct revocation *revocation, const struct grant *grant)
{
	switch (revocation->kind) {
	case REVOKES_KEY:
		return key_fingerprint_matches(grant->authority, revocation->text);
	case REVOKES_GRANT:
		return strcmp(revocation->text, grant->digest) == 0;
	case REVOKES_ID:
		return names_id(revocation->text, grant->id);
	default:
		return revocation->first_serial <= grant->serial &&
		       grant->serial <= revocation->last_serial;
	}
}
