/* RSA on OpenSSL's big numbers and encoders. The functions that take a job may run elsewhere. */
#include "adbd/key/rsa.h"

#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "adbd/base/bytes.h"
#include "adbd/base/libcrypto.h"
#include "adbd/base/text.h"
#include "adbd/key/crypto.h"

#define MODULUS_SIZE KEY_MODULUS_SIZE
#define MODULUS_BITS (MODULUS_SIZE * 8)
#define MODULUS_AT 8
/* 2^4096 modulo the modulus. */
#define RESIDUE_AT (MODULUS_AT + MODULUS_SIZE)
#define EXPONENT_AT (RESIDUE_AT + MODULUS_SIZE)

struct fingerprints {
	char sha256[KEY_SHA256_SIZE], md5[KEY_MD5_SIZE];
};

struct signed_content {
	uint8_t blob[KEY_BLOB_SIZE], signature[KEY_SIGNATURE_SIZE], content[PSS_CONTENT_LIMIT];
	size_t length, hash_size;
};

static BIGNUM *number_at(const uint8_t *blob, size_t offset, int size)
{
	return BN_lebin2bn(blob + offset, size, NULL);
}

static int compute_residue(const struct crypto_job *job)
{
	BIGNUM *modulus = number_at(job->input, MODULUS_AT, MODULUS_SIZE);
	BIGNUM *residue = BN_new();
	BN_CTX *context = BN_CTX_new();
	bool done = modulus && residue && context && BN_set_bit(residue, 2 * MODULUS_BITS) &&
		    BN_mod(residue, residue, modulus, context) &&
		    BN_bn2lebinpad(residue, job->output, MODULUS_SIZE) == MODULUS_SIZE;

	BN_CTX_free(context);
	BN_free(residue);
	BN_free(modulus);
	return done ? 0 : -ENOMEM;
}

static int find_residue(const uint8_t *blob, uint8_t *bytes)
{
	return CRYPTO_RUN(compute_residue, blob, RESIDUE_AT, bytes, MODULUS_SIZE);
}

static bool has_usual_numbers(const uint8_t *blob)
{
	const uint8_t *modulus = blob + MODULUS_AT;
	uint32_t exponent = get_le32(blob + EXPONENT_AT);

	return get_le32(blob) == MODULUS_SIZE / 4 && (modulus[0] & 1) &&
	       (modulus[MODULUS_SIZE - 1] & 0x80) && (exponent == RSA_F4 || exponent == RSA_3);
}

/* A modulus with a wrong digit is likely easy to factor, and the residue gives that away. */
int rsa_blob_check(const uint8_t *blob)
{
	uint8_t residue[MODULUS_SIZE];
	int error = has_usual_numbers(blob) ? find_residue(blob, residue) : -EINVAL;

	if (error)
		return error;
	return memcmp(residue, blob + RESIDUE_AT, MODULUS_SIZE) == 0 ? 0 : -EINVAL;
}

static void copy_reversed(uint8_t *to, const uint8_t *from)
{
	for (size_t i = 0; i < MODULUS_SIZE; i++)
		to[i] = from[MODULUS_SIZE - 1 - i];
}

int rsa_blob_make(uint8_t *blob, const uint8_t *modulus, uint32_t exponent)
{
	uint32_t low, inverse;

	put_le32(blob, MODULUS_SIZE / 4);
	copy_reversed(blob + MODULUS_AT, modulus);
	put_le32(blob + EXPONENT_AT, exponent);
	/* The second word is -1 / modulus, modulo 2^32. Each step doubles the correct bits. */
	inverse = low = get_le32(blob + MODULUS_AT);
	for (int step = 0; step < 4; step++)
		inverse *= 2 - low * inverse;
	put_le32(blob + 4, -inverse);
	return has_usual_numbers(blob) ? find_residue(blob, blob + RESIDUE_AT) : -EINVAL;
}

uint32_t rsa_blob_numbers(const uint8_t *blob, uint8_t *modulus)
{
	copy_reversed(modulus, blob + MODULUS_AT);
	return get_le32(blob + EXPONENT_AT);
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

/* EMSA-PKCS1-v1_5 of RFC 8017, with the token in place of a SHA-1 digest. */
static bool encode_token(const uint8_t *token, uint8_t *message)
{
	X509_SIG *digest_info = X509_SIG_new();
	ASN1_OCTET_STRING *digest;
	X509_ALGOR *algorithm;
	uint8_t *der = NULL;
	int length = 0;
	bool done;

	if (!digest_info)
		return false;
	X509_SIG_getm(digest_info, &algorithm, &digest);
	if (X509_ALGOR_set0(algorithm, OBJ_nid2obj(NID_sha1), V_ASN1_NULL, NULL) &&
	    ASN1_OCTET_STRING_set(digest, token, KEY_TOKEN_SIZE))
		length = i2d_X509_SIG(digest_info, &der);
	done = length > 0 && RSA_padding_add_PKCS1_type_1(message, MODULUS_SIZE, der, length);
	OPENSSL_free(der);
	X509_SIG_free(digest_info);
	return done;
}

/*
 * The one valid message is compared whole, so there is no padding to parse; and a system policy
 * against SHA-1 does not lock hosts out.
 */
static int check_token(const struct crypto_job *job)
{
	const struct signed_content *proof = job->input;
	uint8_t expected[MODULUS_SIZE], message[MODULUS_SIZE];
	bool valid = encode_token(proof->content, expected) &&
		     apply_public_key(proof->blob, proof->signature, message) &&
		     memcmp(message, expected, sizeof(expected)) == 0;

	return valid ? 0 : -EBADMSG;
}

EVP_PKEY *rsa_pkey_new(struct cursor modulus, struct cursor exponent)
{
	BIGNUM *n = BN_bin2bn(modulus.data, (int)modulus.left, NULL);
	BIGNUM *e = BN_bin2bn(exponent.data, (int)exponent.left, NULL);
	EVP_PKEY *pkey = EVP_PKEY_new();
	RSA *rsa = RSA_new();
	bool taken = rsa && n && e && RSA_set0_key(rsa, n, e, NULL);

	if (!taken) {
		BN_free(e);
		BN_free(n);
	}
	if (!taken || !pkey || !EVP_PKEY_set1_RSA(pkey, rsa)) {
		EVP_PKEY_free(pkey);
		pkey = NULL;
	}
	RSA_free(rsa);
	return pkey;
}

static EVP_PKEY *pkey_of_blob(const uint8_t *blob)
{
	uint8_t modulus[MODULUS_SIZE];
	uint32_t exponent = htobe32(rsa_blob_numbers(blob, modulus));

	return rsa_pkey_new((struct cursor){ modulus, sizeof(modulus) },
			    (struct cursor){ (const uint8_t *)&exponent, sizeof(exponent) });
}

static int check_pss(const struct crypto_job *job)
{
	const struct signed_content *proof = job->input;
	const EVP_MD *hash = sha2_of_size(proof->hash_size);
	EVP_MD_CTX *verifier = EVP_MD_CTX_new();
	EVP_PKEY *key = pkey_of_blob(proof->blob);
	EVP_PKEY_CTX *options;
	bool valid = hash && verifier && key &&
		     EVP_DigestVerifyInit(verifier, &options, hash, NULL, key) == 1 &&
		     EVP_PKEY_CTX_set_rsa_padding(options, RSA_PKCS1_PSS_PADDING) == 1 &&
		     EVP_PKEY_CTX_set_rsa_pss_saltlen(options, RSA_PSS_SALTLEN_DIGEST) == 1 &&
		     EVP_DigestVerify(verifier, proof->signature, KEY_SIGNATURE_SIZE,
				      proof->content, proof->length) == 1;

	EVP_PKEY_free(key);
	EVP_MD_CTX_free(verifier);
	return valid ? 0 : -EBADMSG;
}

static bool verify(int (*check)(const struct crypto_job *), const uint8_t *blob, size_t hash_size,
		   const uint8_t *content, size_t length, const uint8_t *signature)
{
	struct signed_content proof = { .length = length, .hash_size = hash_size };

	if (length > sizeof(proof.content))
		return false;
	memcpy(proof.blob, blob, sizeof(proof.blob));
	memcpy(proof.signature, signature, sizeof(proof.signature));
	memcpy(proof.content, content, length);
	return CRYPTO_RUN(check, &proof, sizeof(proof), NULL, 0) == 0;
}

bool rsa_blob_verify(const uint8_t *blob, const uint8_t *token, const uint8_t *signature)
{
	return verify(check_token, blob, 0, token, KEY_TOKEN_SIZE, signature);
}

bool rsa_blob_verify_pss(const uint8_t *blob, size_t hash_size, const uint8_t *content,
			 size_t length, const uint8_t *signature)
{
	return verify(check_pss, blob, hash_size, content, length, signature);
}

const EVP_MD *sha2_of_size(size_t size)
{
	if (size == SHA256_DIGEST_LENGTH)
		return EVP_sha256();
	if (size == SHA384_DIGEST_LENGTH)
		return EVP_sha384();
	return size == SHA512_DIGEST_LENGTH ? EVP_sha512() : NULL;
}

static int compute_sha2(const struct crypto_job *job)
{
	const EVP_MD *hash = sha2_of_size(job->output_size);

	return hash && EVP_Digest(job->input, job->input_size, job->output, NULL, hash, NULL)
		       ? 0
		       : -EINVAL;
}

bool sha2(const void *data, size_t length, uint8_t *digest, size_t size)
{
	return CRYPTO_RUN(compute_sha2, data, length, digest, size) == 0;
}

/* Not compute_sha2(): EVP_Digest() first sets up OpenSSL's providers, which this spares. */
static int compute_sha256_in_hex(const struct crypto_job *job)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	SHA256_CTX hash;

	SHA256_Init(&hash);
	SHA256_Update(&hash, job->input, job->input_size);
	SHA256_Final(digest, &hash);
	text_hex(job->output, digest, sizeof(digest));
	return 0;
}

bool sha256_in_hex(const void *data, size_t length, char *text)
{
	return CRYPTO_RUN(compute_sha256_in_hex, data, length, text, KEY_SHA256_SIZE) == 0;
}

int key_fingerprint_pkey(const EVP_PKEY *pkey, char *sha256)
{
	uint8_t *der = NULL;
	/* OpenSSL 1.1.1 lacks the const. */
	int length = i2d_PUBKEY((EVP_PKEY *)pkey, &der);
	bool done = length > 0 && sha256_in_hex(der, (size_t)length, sha256);

	OPENSSL_free(der);
	return done ? 0 : -EINVAL;
}

static void md5_with_colons(const uint8_t *blob, char *text)
{
	uint8_t digest[MD5_DIGEST_LENGTH];

	MD5(blob, KEY_BLOB_SIZE, digest);
	for (size_t i = 0; i < sizeof(digest); i++)
		text += snprintf(text, sizeof(":00"), "%s%02X", i ? ":" : "", digest[i]);
}

static int compute_fingerprints(const struct crypto_job *job)
{
	struct fingerprints *found = job->output;
	EVP_PKEY *key = pkey_of_blob(job->input);
	bool done = key && key_fingerprint_pkey(key, found->sha256) == 0;

	EVP_PKEY_free(key);
	md5_with_colons(job->input, found->md5);
	return done ? 0 : -ENOMEM;
}

int rsa_blob_fingerprints(const uint8_t *blob, char *sha256, char *md5)
{
	struct fingerprints found = { 0 };
	int error = CRYPTO_RUN(compute_fingerprints, blob, KEY_BLOB_SIZE, &found, sizeof(found));

	memcpy(sha256, found.sha256, sizeof(found.sha256));
	memcpy(md5, found.md5, sizeof(found.md5));
	return error;
}
