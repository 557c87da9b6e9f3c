/* Builds a fresh environment: nothing of the daemon's own reaches a child. */
#include "adbd/core/environment.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/text.h"
#include "adbd/base/textfile.h"

#define SYSTEM_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
#define LOCALE_FILE_LIMIT (16 * KIB)

static bool import_locale(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct textfile file;
	char *line;

	if (fd < 0)
		return false;
	textfile_read(&file, fd, LOCALE_FILE_LIMIT);
	close(fd);
	while ((line = textfile_next_line(&file))) {
		const char *value = textfile_split(line);

		if (value && (text_list_has("LANG LANGUAGE", line) || text_after(line, "LC_")))
			setenv(line, value, 1);
	}
	textfile_free(&file);
	return true;
}

int environment_reset(const char *user, const char *home, const char *shell)
{
	const char *const variables[][2] = {
		{ "HOME", *home ? home : "/" },
		{ "USER", user },
		{ "LOGNAME", user },
		{ "SHELL", shell },
		{ "PATH", SYSTEM_PATH },
	};

	clearenv();
	for (size_t i = 0; i < ARRAY_SIZE(variables); i++) {
		if (setenv(variables[i][0], variables[i][1], 1) < 0)
			return -errno;
	}
	if (!import_locale("/etc/locale.conf"))
		import_locale("/etc/default/locale");
	return 0;
}
