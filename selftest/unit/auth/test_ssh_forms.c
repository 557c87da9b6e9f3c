/* OpenSSH's keys and grants in forms that ssh-keygen never writes, and the lines of revoked-keys.
 */
#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/library.h"
#include "adbd/base/util.h"
#include "adbd/key/crypto.h"
#include "adbd/key/revocation.h"
#include "selftest/unit/suite.h"

#define DAMAGED_KEY "the SSH key is cut short or damaged"
#define BYTES(text) (text), sizeof(text) - 1

static struct key_line line;

static void put(struct ssh_blob *blob, const void *bytes, size_t length)
{
	memcpy(blob->bytes + blob->length, bytes, length);
	blob->length += length;
}

static void put_string(struct ssh_blob *blob, const void *bytes, size_t length)
{
	put(blob, &(uint32_t){ htobe32((uint32_t)length) }, sizeof(uint32_t));
	put(blob, bytes, length);
}

/* Any odd number will do, as nothing here is signed. */
static void put_rsa_numbers(struct ssh_blob *blob, uint8_t exponent, size_t modulus_size)
{
	uint8_t modulus[1 + 2 * KEY_MODULUS_SIZE] = { 0 };

	memset(modulus + 1, 0xf1, modulus_size);
	put_string(blob, &exponent, 1);
	put_string(blob, modulus, 1 + modulus_size);
}

static struct ssh_blob named(const char *type)
{
	struct ssh_blob blob = { 0 };

	put_string(&blob, type, strlen(type));
	return blob;
}

static struct ssh_blob rsa_key(uint8_t exponent, size_t modulus_size)
{
	struct ssh_blob blob = named("ssh-rsa");

	put_rsa_numbers(&blob, exponent, modulus_size);
	return blob;
}

static struct ssh_blob p256_key(const char *curve, size_t point_size)
{
	static const uint8_t point[65] = { 4, 1 };
	struct ssh_blob blob = named("ecdsa-sha2-nistp256");

	put_string(&blob, curve, strlen(curve));
	put_string(&blob, point, point_size);
	return blob;
}

static const char *parse(const char *start, struct ssh_blob blob)
{
	char text[KEY_TEXT_SIZE], base64[SSH_BASE64_SIZE];

	snprintf(text, sizeof(text), "%s %s", start, ssh_blob_encode(&blob, base64));
	return key_line_parse(&line, text);
}

START_TEST(a_hosts_ssh_key_must_be_one_that_adb_could_have)
{
	struct ssh_blob cut = rsa_key(3, KEY_MODULUS_SIZE);

	ck_assert_pstr_eq(parse("ssh-rsa", cut), NULL);
	cut.length--;
	ck_assert_pstr_eq(parse("ssh-rsa", cut), DAMAGED_KEY);
	ck_assert_pstr_eq(parse("ssh-rsa", rsa_key(1, KEY_MODULUS_SIZE)), DAMAGED_KEY);
	ck_assert_pstr_eq(parse("ssh-rsa", rsa_key(0x83, KEY_MODULUS_SIZE)), DAMAGED_KEY);
	ck_assert_pstr_eq(parse("ssh-rsa", p256_key("nistp256", 65)), DAMAGED_KEY);
	ck_assert_pstr_eq(parse("ssh-rsa", rsa_key(3, 384)),
			  "this SSH key is not 2048-bit RSA, so it is no adb key");
}
END_TEST

START_TEST(an_authority_must_be_whole_strong_and_of_a_known_kind)
{
	static const char p256[] = "cert-authority ecdsa-sha2-nistp256";
	struct ssh_blob longer = p256_key("nistp256", 65);

	ck_assert_pstr_eq(parse(p256, longer), NULL);
	put(&longer, "", 1);
	ck_assert_pstr_eq(parse(p256, longer), DAMAGED_KEY);
	ck_assert_pstr_eq(parse(p256, p256_key("nistp384", 65)), DAMAGED_KEY);
	ck_assert_pstr_eq(parse(p256, p256_key("nistp256", 33)), DAMAGED_KEY);
	ck_assert_pstr_eq(parse("cert-authority ssh-rsa", rsa_key(3, 384)), NULL);
	ck_assert_pstr_eq(parse("cert-authority ssh-rsa", rsa_key(3, 255)),
			  "an authority's RSA key must have at least 2048 bits");
	ck_assert_pstr_eq(parse("cert-authority ssh-dss", named("ssh-dss")),
			  "an authority's SSH key must be Ed25519, ECDSA or RSA");
}
END_TEST

START_TEST(options_must_suit_their_key)
{
	const struct ssh_blob key = rsa_key(3, KEY_MODULUS_SIZE);
	char text[KEY_TEXT_SIZE], adb_form[KEY_LINE_SIZE];

	ck_assert_pstr_eq(parse("ssh-rsa", key), NULL);
	snprintf(text, sizeof(text), "cert-authority %s", key_format_line(&line.key, adb_form));
	ck_assert_pstr_eq(key_line_parse(&line, text),
			  "an authority's key must be in OpenSSH's form, as in ca.pub");
	ck_assert_pstr_eq(parse("principals=\"lab\" ssh-rsa", key),
			  "option principals: it needs cert-authority");
	ck_assert_pstr_eq(parse("user=\"a\" from=\"usb\" ssh-rsa", key),
			  "options are separated by commas, with no blanks");
	ck_assert_pstr_eq(parse("user=\"a\" " GRANT_TYPE, key),
			  "a grant takes no options; put them on its authority's line");
}
END_TEST

/* It has the serial 7, the id "ticket", and the one principal "board". */
static struct ssh_blob grant_with(struct ssh_blob critical, struct ssh_blob authority,
				  struct ssh_blob signature)
{
	struct ssh_blob blob = named(GRANT_TYPE);

	put_string(&blob, BYTES("nonce"));
	put_rsa_numbers(&blob, 3, KEY_MODULUS_SIZE);
	put(&blob, BYTES("\0\0\0\0\0\0\0\7\0\0\0\1"));
	put_string(&blob, BYTES("ticket"));
	put_string(&blob, BYTES("\0\0\0\5board"));
	put(&blob, (uint64_t[]){ 0, UINT64_MAX }, 2 * sizeof(uint64_t));
	put_string(&blob, critical.bytes, critical.length);
	put_string(&blob, BYTES(""));
	put_string(&blob, BYTES(""));
	put_string(&blob, authority.bytes, authority.length);
	put_string(&blob, signature.bytes, signature.length);
	return blob;
}

static const struct ssh_blob nothing;

START_TEST(every_truncation_of_a_grant_is_refused)
{
	struct ssh_blob blob = grant_with(nothing, nothing, nothing);

	ck_assert_pstr_eq(parse(GRANT_TYPE, blob), NULL);
	while (blob.length--)
		ck_assert_pstr_eq(parse(GRANT_TYPE, blob),
				  "the grant is cut short, damaged, or longer than 2496 bytes");
	ck_assert_pstr_eq(parse(GRANT_TYPE, named("ssh-ed25519-cert-v01@openssh.com")),
			  "the grant is not an SSH certificate for an RSA key, as an adb key is");
}
END_TEST

static const char *limits_of(struct ssh_blob critical)
{
	ck_assert_pstr_eq(parse(GRANT_TYPE, grant_with(critical, nothing, nothing)), NULL);
	return grant_read_limits(&line.grant, &(struct key_options){ 0 });
}

static struct ssh_blob field(const char *name, const char *data, size_t length)
{
	struct ssh_blob blob = named(name);

	put_string(&blob, data, length);
	return blob;
}

START_TEST(a_limit_that_cannot_be_read_refuses_the_grant)
{
	static const char damaged[] = "one of its critical options is damaged";

	ck_assert_pstr_eq(limits_of(field("force-command", BYTES("\0\0\0\2id"))), NULL);
	ck_assert_pstr_eq(limits_of(field("force-command", BYTES("\0\0\0\3id"))), damaged);
	ck_assert_pstr_eq(limits_of(field("force-command", BYTES("\0\0\0\1id"))), damaged);
	ck_assert_pstr_eq(limits_of(field("force-command", BYTES("\0\0\0\3i\0d"))), damaged);
	ck_assert_pstr_eq(limits_of(named("force-command")), "its critical options are damaged");
}
END_TEST

static const char *verify(struct ssh_blob authority, struct ssh_blob signature)
{
	const char *problem = parse(GRANT_TYPE, grant_with(nothing, authority, signature));
	bool is_signed = true;

	ck_assert_pstr_eq(problem, NULL);
	problem = grant_verify(&line.grant, &(struct key_options){ 0 }, &is_signed);
	ck_assert(!is_signed);
	return problem;
}

START_TEST(a_malformed_signature_or_signer_proves_nothing)
{
	static const char type[] = "ecdsa-sha2-nistp256", wrong[] = "its signature is wrong";
	/* Its point is not on the curve. */
	const struct ssh_blob signer = p256_key("nistp256", 65);

	ck_assert_pstr_eq(verify(nothing, nothing), DAMAGED_KEY);
	ck_assert_pstr_eq(verify(signer, named(type)), "its signature is damaged");
	ck_assert_pstr_eq(verify(signer, field(type, BYTES("\0\0\0\1\1\0\0\0\1\1"))), wrong);
	ck_assert_pstr_eq(verify(signer, field(type, BYTES("\0\0\0\1\0\0\0\0\1\0"))), wrong);
	ck_assert_pstr_eq(verify(signer, field("rsa-sha2-256", BYTES("x"))), wrong);
}
END_TEST

#define HEX_32 "0123456789abcdef0123456789abcdef"
#define ZEROS_32 "00000000000000000000000000000000"
#define BAD_SERIAL "expected serial: NUMBER, or serial: FIRST-LAST"
#define BAD_LINE "expected a key, a grant, a fingerprint, serial: NUMBER or id: TEXT"

/* A line, and either how it is saved or what is wrong with it. */
static const char *const revocations[][2] = {
	{ "SERIAL:5 - 9 # lost", "serial: 5-9" },
	{ "serial: 9-5", BAD_SERIAL },
	{ "serial: 5-", BAD_SERIAL },
	{ "serial: 18446744073709551616", BAD_SERIAL },
	{ "id:", "expected id: TEXT" },
	{ "grant:" HEX_32 HEX_32, "grant: " HEX_32 HEX_32 },
	{ "grant: " HEX_32, "expected grant: and 64 hexadecimal digits" },
	{ "key: 0123abcd laptop", "0123abcd" },
	{ "hash: SHA256:/wAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA",
	  "ff000000000000000000000000000000" ZEROS_32 },
	{ "SHA256:/w-AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", BAD_LINE },
	{ "0123abc", BAD_LINE },
};

START_TEST(a_revocation_is_saved_in_one_form_or_explained)
{
	char text[REVOCATION_LINE_SIZE];
	struct revocation revocation;
	const char *problem = revocation_parse(&revocation, revocations[_i][0]);

	ck_assert_str_eq(problem ? problem : revocation_format(&revocation, text),
			 revocations[_i][1]);
}
END_TEST

static bool fail_for_memory(const struct crypto_job *job UNUSED, int *result)
{
	*result = -ENOMEM;
	return true;
}

/* A bad line is left out of the revocations, while a shortage keeps the earlier ones. */
START_TEST(a_shortage_is_not_blamed_on_a_revocation)
{
	const struct {
		const char *type;
		struct ssh_blob blob;
	} lines[] = { { "ssh-rsa", rsa_key(3, KEY_MODULUS_SIZE) },
		      { "ssh-rsa", rsa_key(3, 384) },
		      { "ecdsa-sha2-nistp256", p256_key("nistp256", 65) },
		      { GRANT_TYPE, grant_with(nothing, nothing, nothing) } };
	char text[KEY_TEXT_SIZE], base64[SSH_BASE64_SIZE];

	crypto_delegate = fail_for_memory;
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		snprintf(text, sizeof(text), "%s %s", lines[i].type,
			 ssh_blob_encode(&lines[i].blob, base64));
		ck_assert_ptr_eq(revocation_parse(&(struct revocation){ 0 }, text),
				 key_out_of_memory);
	}
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_hosts_ssh_key_must_be_one_that_adb_could_have);
	tcase_add_test(tests, an_authority_must_be_whole_strong_and_of_a_known_kind);
	tcase_add_test(tests, options_must_suit_their_key);
	tcase_add_test(tests, every_truncation_of_a_grant_is_refused);
	tcase_add_test(tests, a_limit_that_cannot_be_read_refuses_the_grant);
	tcase_add_test(tests, a_malformed_signature_or_signer_proves_nothing);
	tcase_add_loop_test(tests, a_revocation_is_saved_in_one_form_or_explained, 0,
			    ARRAY_SIZE(revocations));
	/* Where libcrypto is linked in, no job is delegated. */
	if (!library_is_loaded(LIBCRYPTO))
		tcase_add_test(tests, a_shortage_is_not_blamed_on_a_revocation);
}
