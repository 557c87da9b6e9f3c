/* Parses the commands of bootloader:control. */
#include "services/bootloader/command.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/base/util.h"

#define PREFIX "flash_"
#define PREFIX_LENGTH (sizeof(PREFIX) - 1)
#define MAX_DIGITS 20

_Static_assert(PREFIX_LENGTH + FLASH_MAX_NAME + MAX_DIGITS + 2 <= FLASH_MAX_COMMAND, "it fits");

size_t flash_name_span(const char *text, size_t length)
{
	size_t count = 0;

	while (count < length && text[count] &&
	       (isalnum((unsigned char)text[count]) || strchr("_-.", text[count])))
		count++;
	return count;
}

/* Copies a word that a comma ends. Returns its length with the comma, 0 for more, or -EINVAL. */
static ssize_t take_field(char *field, size_t max, const uint8_t *data, size_t length)
{
	size_t count = flash_name_span((const char *)data, length);

	if (count > max)
		return -EINVAL;
	if (count == length)
		return 0;
	if (!count || data[count] != ',')
		return -EINVAL;
	memcpy(field, data, count);
	field[count] = '\0';
	return (ssize_t)count + 1;
}

ssize_t flash_command_parse(struct flash_command *command, const uint8_t *data, size_t length)
{
	char digits[MAX_DIGITS + 1];
	size_t used = PREFIX_LENGTH;
	ssize_t count;

	if (memcmp(data, PREFIX, min_size(length, PREFIX_LENGTH)) != 0)
		return -ENOSYS;
	if (length < used)
		return 0;
	count = take_field(command->name, FLASH_MAX_NAME, data + used, length - used);
	if (count <= 0)
		return count;
	used += (size_t)count;
	count = take_field(digits, MAX_DIGITS, data + used, length - used);
	if (count <= 0)
		return count;
	return parse_number(digits, UINT64_MAX, &command->size) < 0 ? -EINVAL
								    : (ssize_t)used + count;
}
