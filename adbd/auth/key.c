/*
 * Key lines, and the cryptography on them. This uses OpenSSL's low-level calls: the EVP ones load
 * a provider, which would stay resident in an idle daemon, and which may ban MD5 and SHA-1.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "adbd/auth/key.h"

#include <ctype.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/md5.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>
#include <openssl/x509.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "adbd/base/bytes.h"
#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "adbd/core/report.h"

#define MODULUS_SIZE 256
#define MODULUS_BITS (MODULUS_SIZE * 8)
#define MODULUS_AT 8
/* 2^4096 modulo the modulus. */
#define RESIDUE_AT (MODULUS_AT + MODULUS_SIZE)
#define EXPONENT_AT (RESIDUE_AT + MODULUS_SIZE)

#define BASE64_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
#define USE_ADBKEY_PUB "; use the host's ~/.android/adbkey.pub"

const char key_out_of_memory[] = "out of memory";

static RSA *to_rsa(const struct key *key)
{
	BIGNUM *modulus = BN_lebin2bn(key->blob + MODULUS_AT, MODULUS_SIZE, NULL);
	BIGNUM *exponent = BN_lebin2bn(key->blob + EXPONENT_AT, sizeof(uint32_t), NULL);
	RSA *rsa = RSA_new();

	if (modulus && exponent && rsa && RSA_set0_key(rsa, modulus, exponent, NULL))
		return rsa;
	RSA_free(rsa);
	BN_free(exponent);
	BN_free(modulus);
	return NULL;
}

EVP_PKEY *key_to_pkey(const struct key *key)
{
	RSA *rsa = to_rsa(key);
	EVP_PKEY *pkey = EVP_PKEY_new();

	if (rsa && pkey && EVP_PKEY_assign_RSA(pkey, rsa))
		return pkey;
	EVP_PKEY_free(pkey);
	RSA_free(rsa);
	return NULL;
}

bool key_verify(const struct key *key, const uint8_t *token, const uint8_t *signature)
{
	RSA *rsa = to_rsa(key);
	/* The token stands in for a SHA-1 digest; nothing is hashed. */
	bool genuine = rsa && RSA_verify(NID_sha1, token, KEY_TOKEN_SIZE, signature,
					 KEY_SIGNATURE_SIZE, rsa) == 1;

	RSA_free(rsa);
	ERR_clear_error();
	return genuine;
}

int key_fingerprint_pkey(const EVP_PKEY *pkey, char *sha256)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	uint8_t *der = NULL;
	int length = i2d_PUBKEY(pkey, &der);
	SHA256_CTX hash;

	if (length <= 0)
		return -EINVAL;
	SHA256_Init(&hash);
	SHA256_Update(&hash, der, (size_t)length);
	SHA256_Final(digest, &hash);
	OPENSSL_free(der);
	for (size_t i = 0; i < sizeof(digest); i++)
		snprintf(sha256 + 2 * i, 3, "%02x", digest[i]);
	return 0;
}

static const char *take_fingerprints(struct key *key)
{
	uint8_t digest[MD5_DIGEST_LENGTH];
	EVP_PKEY *pkey = key_to_pkey(key);
	int error = pkey ? key_fingerprint_pkey(pkey, key->sha256) : -ENOMEM;

	EVP_PKEY_free(pkey);
	MD5(key->blob, sizeof(key->blob), digest);
	OPENSSL_buf2hexstr_ex(key->md5, sizeof(key->md5), NULL, digest, sizeof(digest), ':');
	return error ? key_out_of_memory : NULL;
}

/* A modulus with a wrong digit is likely easy to factor, and the residue gives that away. */
static const char *check_residue(const uint8_t *blob)
{
	BIGNUM *modulus = BN_lebin2bn(blob + MODULUS_AT, MODULUS_SIZE, NULL);
	BIGNUM *residue = BN_new();
	BN_CTX *context = BN_CTX_new();
	uint8_t expected[MODULUS_SIZE];
	const char *problem = key_out_of_memory;

	if (modulus && residue && context && BN_set_bit(residue, 2 * MODULUS_BITS) &&
	    BN_mod(residue, residue, modulus, context) &&
	    BN_bn2lebinpad(residue, expected, sizeof(expected)) > 0)
		problem = memcmp(expected, blob + RESIDUE_AT, sizeof(expected)) != 0
				  ? "the key is damaged: its parts do not agree"
				  : NULL;
	BN_CTX_free(context);
	BN_free(residue);
	BN_free(modulus);
	return problem;
}

static const char *check_numbers(const uint8_t *blob)
{
	const uint8_t *modulus = blob + MODULUS_AT;
	uint32_t exponent = get_le32(blob + EXPONENT_AT);

	if (get_le32(blob) != MODULUS_SIZE / 4 || !(modulus[0] & 1) ||
	    !(modulus[MODULUS_SIZE - 1] & 0x80))
		return "not a 2048-bit RSA key in adb's format";
	if (exponent != RSA_F4 && exponent != RSA_3)
		return "the key's exponent is neither 65537 nor 3";
	return check_residue(blob);
}

static const char *name_mistake(const char *line)
{
	if (strstr(line, "PRIVATE KEY") || text_after(line, "PuTTY-User-Key-File"))
		return "this is a private key, which must stay on the host" USE_ADBKEY_PUB;
	if (strstr(line, "ssh-") || strstr(line, "ecdsa-sha2-") || strstr(line, "BEGIN SSH2"))
		return "this is an SSH key, not an adb key" USE_ADBKEY_PUB;
	if (text_after(line, "-----BEGIN"))
		return "this is a PEM key or certificate, not an adb key" USE_ADBKEY_PUB;
	if (text_after(line, "QAAAA"))
		return "the key is cut short or damaged: expected 700 base64 characters on one "
		       "line";
	return "not an adb key" USE_ADBKEY_PUB;
}

static bool has_key_form(const char *line)
{
	return strspn(line, BASE64_DIGITS) == KEY_BASE64_LENGTH - 1 &&
	       line[KEY_BASE64_LENGTH - 1] == '=' && strchr(" \t\r\n", line[KEY_BASE64_LENGTH]);
}

const char *key_parse(struct key *key, const char *line, size_t length)
{
	/* The padding decodes to one more byte. */
	uint8_t decoded[KEY_BLOB_SIZE + 1];
	char text[KEY_LINE_SIZE] = "";
	const char *comment, *problem;

	memcpy(text, line, min_size(length, sizeof(text) - 1));
	if (!has_key_form(text))
		return name_mistake(text);
	EVP_DecodeBlock(decoded, (const uint8_t *)text, KEY_BASE64_LENGTH);
	memcpy(key->blob, decoded, sizeof(key->blob));
	comment = text_trim(text + KEY_BASE64_LENGTH);
	text_escape(key->comment, sizeof(key->comment), comment, strlen(comment));
	/* Escapes may have pushed the rest out, and left a space at the end. */
	text_trim(key->comment);
	problem = check_numbers(key->blob);
	return problem ? problem : take_fingerprints(key);
}

const char *key_format_line(const struct key *key, char *text)
{
	EVP_EncodeBlock((uint8_t *)text, key->blob, sizeof(key->blob));
	if (*key->comment)
		snprintf(text + KEY_BASE64_LENGTH, KEY_LINE_SIZE - KEY_BASE64_LENGTH, " %s",
			 key->comment);
	return text;
}

const char *key_format_name(const struct key *key, char *text)
{
	snprintf(text, KEY_NAME_SIZE, "SHA256:%s%s%s", key->sha256, *key->comment ? " " : "",
		 key->comment);
	return text;
}

void key_report(const struct key *key, struct report *report)
{
	report->text(report, "sha256", key->sha256);
	report->text(report, "md5", key->md5);
	report->text(report, "comment", key->comment);
}

static const char *without_label(const char *selector)
{
	return strncasecmp(selector, "SHA256:", 7) == 0 ? selector + 7 : selector;
}

bool key_selector_is_valid(const char *selector)
{
	size_t digits = 0;

	for (const char *each = without_label(selector); *each; each++) {
		if (isxdigit((unsigned char)*each))
			digits++;
		else if (*each != ':')
			return false;
	}
	return digits >= KEY_SELECTOR_DIGITS;
}

static bool starts_with_digits(const char *fingerprint, const char *digits)
{
	for (; *(digits += strspn(digits, ":")); digits++, fingerprint++) {
		fingerprint += *fingerprint == ':';
		if (tolower((unsigned char)*digits) != tolower((unsigned char)*fingerprint))
			return false;
	}
	return true;
}

bool key_matches(const struct key *key, const char *selector)
{
	const char *digits = without_label(selector);

	return key_selector_is_valid(selector) &&
	       (starts_with_digits(key->sha256, digits) || starts_with_digits(key->md5, digits));
}
