/* The two blobs that tell FunctionFS what the ADB interface looks like. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define DESCRIPTORS_MAX_SIZE 228

/* Kernels disagree on the Microsoft OS descriptors that they accept. Best first. */
enum descriptors_dialect {
	DESCRIPTORS_CURRENT,
	DESCRIPTORS_OLD_OS_VERSION,
	DESCRIPTORS_WITHOUT_OS,
	DESCRIPTORS_DIALECTS,
};

/* Both write at most DESCRIPTORS_MAX_SIZE bytes, and return how many. */
size_t descriptors_encode(uint8_t *blob, enum descriptors_dialect dialect);
size_t descriptors_encode_strings(uint8_t *blob);
