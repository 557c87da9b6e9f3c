/* The commands of bootloader:control, as bytes. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#define FLASH_MAX_NAME 64
/* No command is longer than this, up to where its image begins. */
#define FLASH_MAX_COMMAND 128

struct flash_command {
	char name[FLASH_MAX_NAME + 1];
	uint64_t size;
};

/*
 * Reads "flash_NAME,SIZE," and returns its length, or 0 if it is not all there yet. Any other
 * command is -ENOSYS, and a bad name or size is -EINVAL.
 */
ssize_t flash_command_parse(struct flash_command *command, const uint8_t *data, size_t length);

/* How many of the first `length` characters may stand in a name. */
size_t flash_name_span(const char *text, size_t length);
