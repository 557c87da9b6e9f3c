/* An RSA public key as adb encodes it, and the cryptography on it, by way of crypto_run(). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "adbd/base/cursor.h"

#define KEY_TOKEN_SIZE 20
#define KEY_SIGNATURE_SIZE 256
#define KEY_MODULUS_SIZE 256
#define KEY_BLOB_SIZE 524
#define KEY_SHA256_SIZE 65
#define KEY_MD5_SIZE 48
#define PSS_CONTENT_LIMIT 192

/* EVP_MD and EVP_PKEY. A build without OpenSSL reads this header too. */
struct evp_md_st;
struct evp_pkey_st;

/* Returns 0, -ENOMEM, or -EINVAL for numbers that are damaged or that adb does not use. */
int rsa_blob_check(const uint8_t *blob);

/* From a big-endian modulus of KEY_MODULUS_SIZE bytes. Fails as rsa_blob_check() does. */
int rsa_blob_make(uint8_t *blob, const uint8_t *modulus, uint32_t exponent);

/* The other way: writes the modulus, and returns the exponent. */
uint32_t rsa_blob_numbers(const uint8_t *blob, uint8_t *modulus);

/* These two take a blob that has passed the check. The first returns 0 or -ENOMEM. */
int rsa_blob_fingerprints(const uint8_t *blob, char *sha256, char *md5);
bool rsa_blob_verify(const uint8_t *blob, const uint8_t *token, const uint8_t *signature);

/* TLS 1.3's RSASSA-PSS, with a salt as long as the hash, over up to PSS_CONTENT_LIMIT bytes. */
bool rsa_blob_verify_pss(const uint8_t *blob, size_t hash_size, const uint8_t *content,
			 size_t length, const uint8_t *signature);

/* Writes the digest of any bytes into KEY_SHA256_SIZE bytes. It fails for want of memory. */
bool sha256_in_hex(const void *data, size_t length, char *text);

/* SHA-256, -384 or -512, by the size of `digest`. It also fails for any other size. */
bool sha2(const void *data, size_t length, uint8_t *digest, size_t size);

/* The rest call libcrypto in this process. This one returns NULL for any other size. */
const struct evp_md_st *sha2_of_size(size_t size);

/* Makes a public key from big-endian numbers. Returns NULL for want of memory. */
struct evp_pkey_st *rsa_pkey_new(struct cursor modulus, struct cursor exponent);

/* Writes the SHA-256 fingerprint of any public key. Returns 0 or -EINVAL. */
int key_fingerprint_pkey(const struct evp_pkey_st *pkey, char *sha256);
