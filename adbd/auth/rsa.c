/* RSA on OpenSSL's big numbers and plain digests, which need no provider and no set-up. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "adbd/auth/rsa.h"

#include <errno.h>
#include <openssl/bn.h>
#include <openssl/md5.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>
#include <openssl/x509.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/bytes.h"

#define MODULUS_SIZE 256
#define MODULUS_BITS (MODULUS_SIZE * 8)
#define MODULUS_AT 8
/* 2^4096 modulo the modulus. */
#define RESIDUE_AT (MODULUS_AT + MODULUS_SIZE)
#define EXPONENT_AT (RESIDUE_AT + MODULUS_SIZE)

/* A SubjectPublicKeyInfo in DER, before and after the modulus, for each exponent. */
#define RSA_ALGORITHM "\x30\x0d\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01\x05\x00"
#define DER_HEAD_F4 "\x30\x82\x01\x22" RSA_ALGORITHM "\x03\x82\x01\x0f\x00\x30\x82\x01\x0a"
#define DER_HEAD_3 "\x30\x82\x01\x20" RSA_ALGORITHM "\x03\x82\x01\x0d\x00\x30\x82\x01\x08"
#define DER_MODULUS_TAG "\x02\x82\x01\x01\x00"
#define DER_TAIL_F4 "\x02\x03\x01\x00\x01"
#define DER_TAIL_3 "\x02\x01\x03"
#define DER_HEAD_SIZE (sizeof(DER_HEAD_F4 DER_MODULUS_TAG) - 1)
#define DER_MAX_SIZE (DER_HEAD_SIZE + MODULUS_SIZE + sizeof(DER_TAIL_F4))

static BIGNUM *number_at(const uint8_t *blob, size_t offset, int size)
{
	return BN_lebin2bn(blob + offset, size, NULL);
}

/* A modulus with a wrong digit is likely easy to factor, and the residue gives that away. */
static int check_residue(const uint8_t *blob)
{
	BIGNUM *modulus = number_at(blob, MODULUS_AT, MODULUS_SIZE);
	BIGNUM *stated = number_at(blob, RESIDUE_AT, MODULUS_SIZE);
	BIGNUM *residue = BN_new();
	BN_CTX *context = BN_CTX_new();
	int error = -ENOMEM;

	if (modulus && stated && residue && context && BN_set_bit(residue, 2 * MODULUS_BITS) &&
	    BN_mod(residue, residue, modulus, context))
		error = BN_cmp(residue, stated) == 0 ? 0 : -EINVAL;
	BN_CTX_free(context);
	BN_free(residue);
	BN_free(stated);
	BN_free(modulus);
	return error;
}

int rsa_blob_check(const uint8_t *blob)
{
	const uint8_t *modulus = blob + MODULUS_AT;
	uint32_t exponent = get_le32(blob + EXPONENT_AT);

	if (get_le32(blob) != MODULUS_SIZE / 4 || !(modulus[0] & 1) ||
	    !(modulus[MODULUS_SIZE - 1] & 0x80) || (exponent != RSA_F4 && exponent != RSA_3))
		return -EINVAL;
	return check_residue(blob);
}

/* RSAVP1 of RFC 8017. */
static bool apply_public_key(const uint8_t *blob, const uint8_t *signature, uint8_t *message)
{
	BIGNUM *modulus = number_at(blob, MODULUS_AT, MODULUS_SIZE);
	BIGNUM *exponent = number_at(blob, EXPONENT_AT, sizeof(uint32_t));
	BIGNUM *value = BN_bin2bn(signature, KEY_SIGNATURE_SIZE, NULL);
	BIGNUM *result = BN_new();
	BN_CTX *context = BN_CTX_new();
	bool done = modulus && exponent && value && result && context &&
		    BN_cmp(value, modulus) < 0 &&
		    BN_mod_exp(result, value, exponent, modulus, context) &&
		    BN_bn2binpad(result, message, MODULUS_SIZE) == MODULUS_SIZE;

	BN_CTX_free(context);
	BN_free(result);
	BN_free(value);
	BN_free(exponent);
	BN_free(modulus);
	return done;
}

/*
 * PKCS #1 v1.5, with the token in place of a SHA-1 digest. The one valid message is compared whole,
 * so there is no padding to parse; and a system policy against SHA-1 does not lock hosts out.
 */
bool rsa_blob_verify(const uint8_t *blob, const uint8_t *token, const uint8_t *signature)
{
	static const uint8_t sha1_label[] = { 0x00, 0x30, 0x21, 0x30, 0x09, 0x06, 0x05, 0x2b,
					      0x0e, 0x03, 0x02, 0x1a, 0x05, 0x00, 0x04, 0x14 };
	uint8_t expected[MODULUS_SIZE], message[MODULUS_SIZE];
	uint8_t *digest = expected + MODULUS_SIZE - KEY_TOKEN_SIZE;

	memset(expected, 0xff, sizeof(expected));
	expected[0] = 0;
	expected[1] = 1;
	memcpy(digest - sizeof(sha1_label), sha1_label, sizeof(sha1_label));
	memcpy(digest, token, KEY_TOKEN_SIZE);
	return apply_public_key(blob, signature, message) &&
	       memcmp(message, expected, sizeof(expected)) == 0;
}

static size_t encode_der(const uint8_t *blob, uint8_t *der)
{
	bool f4 = get_le32(blob + EXPONENT_AT) == RSA_F4;
	size_t tail_size = (f4 ? sizeof(DER_TAIL_F4) : sizeof(DER_TAIL_3)) - 1;

	memcpy(der, f4 ? DER_HEAD_F4 DER_MODULUS_TAG : DER_HEAD_3 DER_MODULUS_TAG, DER_HEAD_SIZE);
	for (size_t i = 0; i < MODULUS_SIZE; i++)
		der[DER_HEAD_SIZE + i] = blob[MODULUS_AT + MODULUS_SIZE - 1 - i];
	memcpy(der + DER_HEAD_SIZE + MODULUS_SIZE, f4 ? DER_TAIL_F4 : DER_TAIL_3, tail_size);
	return DER_HEAD_SIZE + MODULUS_SIZE + tail_size;
}

void sha256_in_hex(const void *data, size_t length, char *text)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	SHA256_CTX hash;

	SHA256_Init(&hash);
	SHA256_Update(&hash, data, length);
	SHA256_Final(digest, &hash);
	for (size_t i = 0; i < sizeof(digest); i++)
		snprintf(text + 2 * i, 3, "%02x", digest[i]);
}

void rsa_blob_fingerprints(const uint8_t *blob, char *sha256, char *md5)
{
	uint8_t der[DER_MAX_SIZE], digest[MD5_DIGEST_LENGTH];

	sha256_in_hex(der, encode_der(blob, der), sha256);
	MD5(blob, KEY_BLOB_SIZE, digest);
	OPENSSL_buf2hexstr_ex(md5, KEY_MD5_SIZE, NULL, digest, sizeof(digest), ':');
}

int key_fingerprint_pkey(const EVP_PKEY *pkey, char *sha256)
{
	uint8_t *der = NULL;
	int length = i2d_PUBKEY(pkey, &der);

	if (length <= 0)
		return -EINVAL;
	sha256_in_hex(der, (size_t)length, sha256);
	OPENSSL_free(der);
	return 0;
}
