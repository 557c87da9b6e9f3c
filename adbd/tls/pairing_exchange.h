/* The messages of `adb pair`, over a TLS connection that is already up. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAIRING_CODE_LIMIT 128
#define PAIRING_BINDING_SIZE 64
#define PAIRING_INFO_SIZE 8192
#define PAIRING_KEY_SIZE 16

/* Both calls block, move exactly `length` bytes, and say whether they did. */
struct pairing_channel {
	bool (*receive)(struct pairing_channel *channel, uint8_t *data, size_t length);
	bool (*send)(struct pairing_channel *channel, const uint8_t *data, size_t length);
	/* Keying material of the connection: a relay in the middle would have another. */
	uint8_t binding[PAIRING_BINDING_SIZE];
};

enum pairing_result {
	PAIRING_SUCCEEDED,
	/* The peer has used up a guess at the code. */
	PAIRING_WRONG_CODE,
	/* It left or sent nonsense before it could learn anything. */
	PAIRING_BROKEN,
};

/*
 * Runs the exchange up to the host's proof that it knows `code`. On success `key_line`, which holds
 * PAIRING_INFO_SIZE bytes, is the text that the host sent, and `key` is for pairing_confirm().
 */
enum pairing_result pairing_exchange(struct pairing_channel *channel, const char *code,
				     uint8_t *key, char *key_line);

/* Tells the host our GUID, which it takes as success: call it once its key is stored. */
bool pairing_confirm(struct pairing_channel *channel, const uint8_t *key, const char *guid);

/* Derives the cipher key from the SPAKE2 secret. */
bool pairing_derive_key(uint8_t *key, const uint8_t *secret);
