/* Reads the table of mounts. musl's getmntent() would add 12 KB, and leave the escapes in. */
#include "gadget/mounts.h"

#include <string.h>
#include <sys/stat.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "gadget/sysfs.h"

#define TABLE_LIMIT (16 * MIB)

const char *mounts_table = "/proc/self/mounts";

/* The kernel writes a blank, a newline or a backslash as a backslash and three octal digits. */
static const char *cut_field(char **line)
{
	char *field = strsep(line, " "), *out = field;

	if (!field)
		return "";
	for (const char *at = field; *at; at++, out++) {
		*out = *at;
		if (*at == '\\' && strspn(at + 1, "01234567") >= 3) {
			*out = (char)((at[1] & 7) << 6 | (at[2] & 7) << 3 | (at[3] & 7));
			at += 3;
		}
	}
	*out = '\0';
	return field;
}

/* By device, as the same directory can be spelled in many ways. */
static bool same_file_system(const char *one, const char *other)
{
	struct stat first, second;

	return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev;
}

static bool line_matches(char *line, const char *type, const char *directory, char *found)
{
	const char *source = cut_field(&line);
	const char *mount_point = cut_field(&line);

	return strcmp(cut_field(&line), type) == 0 &&
	       (!directory || same_file_system(directory, mount_point)) &&
	       text_copy(found, SYSFS_PATH_SIZE, directory ? source : mount_point);
}

bool mounts_find(const char *type, const char *directory, char *found)
{
	struct buffer table = { 0 };
	char *rest = NULL;
	bool seen = false;

	if (read_whole_file(mounts_table, &table, TABLE_LIMIT) == 0 &&
	    buffer_append(&table, "", 1) == 0)
		rest = (char *)table.data;
	while (rest && !seen)
		seen = line_matches(strsep(&rest, "\n"), type, directory, found);
	buffer_free(&table);
	return seen;
}
