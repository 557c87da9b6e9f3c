/* The messages of `adb pair`: a SPAKE2 message each way, then an encrypted record each way. */
#include "adbd/tls/pairing_exchange.h"

#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/tls/spake2.h"

#define HEADER_SIZE 6
#define PROTOCOL_VERSION 1
#define TAG_SIZE 16
#define SEALED_SIZE (PAIRING_INFO_SIZE + TAG_SIZE)

enum {
	MESSAGE_SPAKE2,
	MESSAGE_INFO
};
enum {
	INFO_HOST_KEY,
	INFO_DEVICE_GUID
};

/* The nonce counts each direction's records from zero, and there is only one. */
static const uint8_t first_nonce[12];

/* Unlike the rest of adb, the length is big-endian. */
static void make_header(uint8_t *header, uint8_t type, size_t length)
{
	const uint8_t bytes[HEADER_SIZE] = { PROTOCOL_VERSION,	     type,	     0, 0,
					     (uint8_t)(length >> 8), (uint8_t)length };

	memcpy(header, bytes, sizeof(bytes));
}

static bool send_message(struct pairing_channel *channel, uint8_t type, const uint8_t *payload,
			 size_t length)
{
	uint8_t header[HEADER_SIZE];

	make_header(header, type, length);
	return channel->send(channel, header, sizeof(header)) &&
	       channel->send(channel, payload, length);
}

/* Each message has one possible length, so only one header is right. */
static bool receive_message(struct pairing_channel *channel, uint8_t type, uint8_t *payload,
			    size_t length)
{
	uint8_t expected[HEADER_SIZE], header[HEADER_SIZE];

	make_header(expected, type, length);
	return channel->receive(channel, header, sizeof(header)) &&
	       memcmp(header, expected, sizeof(header)) == 0 &&
	       channel->receive(channel, payload, length);
}

bool pairing_derive_key(uint8_t *key, const uint8_t *secret)
{
	static const uint8_t purpose[] = "adb pairing_auth aes-128-gcm key";
	EVP_PKEY_CTX *hkdf = EVP_PKEY_CTX_new_id(EVP_PKEY_HKDF, NULL);
	size_t length = PAIRING_KEY_SIZE;
	bool ok = hkdf && EVP_PKEY_derive_init(hkdf) > 0 &&
		  EVP_PKEY_CTX_set_hkdf_md(hkdf, EVP_sha256()) > 0 &&
		  EVP_PKEY_CTX_set1_hkdf_key(hkdf, secret, SPAKE2_SECRET_SIZE) > 0 &&
		  EVP_PKEY_CTX_add1_hkdf_info(hkdf, purpose, sizeof(purpose) - 1) > 0 &&
		  EVP_PKEY_derive(hkdf, key, &length) > 0;

	EVP_PKEY_CTX_free(hkdf);
	return ok;
}

/* Encrypts or decrypts a record of SEALED_SIZE bytes in place; its tag is at the end. */
static bool transform_record(uint8_t *record, const uint8_t *key, bool encrypt)
{
	EVP_CIPHER_CTX *gcm = EVP_CIPHER_CTX_new();
	uint8_t *tag = record + PAIRING_INFO_SIZE;
	int length;
	bool ok = gcm &&
		  EVP_CipherInit_ex(gcm, EVP_aes_128_gcm(), NULL, key, first_nonce, encrypt) > 0 &&
		  EVP_CipherUpdate(gcm, record, &length, record, PAIRING_INFO_SIZE) > 0 &&
		  (encrypt || EVP_CIPHER_CTX_ctrl(gcm, EVP_CTRL_GCM_SET_TAG, TAG_SIZE, tag) > 0) &&
		  EVP_CipherFinal_ex(gcm, tag, &length) > 0 &&
		  (!encrypt || EVP_CIPHER_CTX_ctrl(gcm, EVP_CTRL_GCM_GET_TAG, TAG_SIZE, tag) > 0);

	EVP_CIPHER_CTX_free(gcm);
	return ok;
}

static bool agree_on_key(struct pairing_channel *channel, const char *code, uint8_t *key)
{
	uint8_t password[PAIRING_CODE_LIMIT + PAIRING_BINDING_SIZE];
	uint8_t random[SPAKE2_RANDOM_SIZE], secret[SPAKE2_SECRET_SIZE];
	uint8_t host_message[SPAKE2_MESSAGE_SIZE];
	size_t code_length = strnlen(code, PAIRING_CODE_LIMIT);
	struct spake2 spake2;

	memcpy(password, code, code_length);
	memcpy(password + code_length, channel->binding, PAIRING_BINDING_SIZE);
	return receive_message(channel, MESSAGE_SPAKE2, host_message, sizeof(host_message)) &&
	       RAND_priv_bytes(random, sizeof(random)) == 1 &&
	       spake2_begin(&spake2, password, code_length + PAIRING_BINDING_SIZE, random) &&
	       send_message(channel, MESSAGE_SPAKE2, spake2.message, sizeof(spake2.message)) &&
	       spake2_finish(&spake2, host_message, secret) && pairing_derive_key(key, secret);
}

/* The host proves itself first, so a guess at the code cannot be checked without being counted. */
enum pairing_result pairing_exchange(struct pairing_channel *channel, const char *code,
				     uint8_t *key, char *key_line)
{
	uint8_t record[SEALED_SIZE];

	if (!agree_on_key(channel, code, key) ||
	    !receive_message(channel, MESSAGE_INFO, record, sizeof(record)))
		return PAIRING_BROKEN;
	if (!transform_record(record, key, false))
		return PAIRING_WRONG_CODE;
	if (record[0] != INFO_HOST_KEY)
		return PAIRING_BROKEN;
	memcpy(key_line, record + 1, PAIRING_INFO_SIZE - 1);
	key_line[PAIRING_INFO_SIZE - 1] = '\0';
	return PAIRING_SUCCEEDED;
}

bool pairing_confirm(struct pairing_channel *channel, const uint8_t *key, const char *guid)
{
	uint8_t record[SEALED_SIZE] = { INFO_DEVICE_GUID };

	text_copy((char *)record + 1, PAIRING_INFO_SIZE - 1, guid);
	return transform_record(record, key, true) &&
	       send_message(channel, MESSAGE_INFO, record, sizeof(record));
}
