/* The payload of CNXN: who we are, and which features each side has. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BANNER_DELAYED_ACK "delayed_ack"

/* Writes our banner and returns its length, which leaves out the NUL: hosts would misread one. */
size_t banner_format(char *banner, size_t size);

/* Whether a host's banner lists `feature`. */
bool banner_has_feature(const uint8_t *banner, size_t length, const char *feature);
