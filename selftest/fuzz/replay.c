/* Feeds files to a fuzz target once each, with no need for libFuzzer. */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "selftest/fuzz/fuzz.h"

static void replay(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct buffer content = { 0 };
	uint8_t *exact;

	if (fd < 0 || read_to_end(fd, &content, 16 * MIB) < 0)
		err(EXIT_FAILURE, "%s", path);
	close(fd);
	/* With no room to spare, ASan sees a read past the end. */
	exact = malloc(max_size(content.length, 1));
	if (!exact)
		err(EXIT_FAILURE, "%s", path);
	memcpy(exact, content.data, content.length);
	LLVMFuzzerTestOneInput(exact, content.length);
	free(exact);
	buffer_free(&content);
}

int main(int argc, char **argv)
{
	if (argc < 2)
		errx(EXIT_FAILURE, "no input files");
	for (int i = 1; i < argc; i++)
		replay(argv[i]);
	return EXIT_SUCCESS;
}
