/*
 * Runs requests against a bridge on a new scratch directory. Each is an opcode, a node and a
 * length, of one byte each, and then its arguments.
 */
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/cursor.h"
#include "selftest/fuzz/fuzz.h"
#include "services/fs_bridge/bridge.h"
#include "services/fs_bridge/wire.h"

#define MAX_NODES 6
#define MAX_FILE_SIZE (64 * MIB)

/* Unlike nftw(), this gets into directories that have lost their permissions. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void remove_tree(int parent, const char *name)
{
	const struct dirent *entry;
	DIR *directory;

	if (unlinkat(parent, name, 0) == 0)
		return;
	fchmodat(parent, name, 0700, 0);
	directory = fdopendir(openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW));
	if (!directory)
		abort();
	while ((entry = readdir(directory))) {
		if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
			remove_tree(dirfd(directory), entry->d_name);
	}
	closedir(directory);
	unlinkat(parent, name, AT_REMOVEDIR);
}

/* The request gets memory of its exact size, so that reading past it is caught. */
static void run_request(struct fs_bridge *bridge, const uint8_t *head, const uint8_t *arguments)
{
	static uint8_t reply[FS_WIRE_MAX_MESSAGE];
	struct fuse_in_header header = { .opcode = htole32(head[0]), .nodeid = htole64(head[1]) };
	size_t length = sizeof(header) + head[2];
	uint8_t *request = malloc(length);

	if (!request)
		abort();
	memcpy(request, &header, sizeof(header));
	memcpy(request + sizeof(header), arguments, head[2]);
	length = fs_bridge_answer(bridge, request, length, reply);
	if (fs_wire_expects_reply(head[0]) ? length != get_le32(reply) : length != 0)
		abort();
	free(request);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char scratch[] = "/tmp/adbd-fuzz-fs.XXXXXX";
	struct cursor input = { data, size };
	const uint8_t *head, *arguments;
	struct fs_bridge *bridge;

	signal(SIGXFSZ, SIG_IGN);
	setrlimit(RLIMIT_FSIZE, &(struct rlimit){ MAX_FILE_SIZE, MAX_FILE_SIZE });
	bridge = mkdtemp(scratch) ? fs_bridge_new(scratch, MAX_NODES) : NULL;
	if (!bridge)
		abort();
	while ((head = cursor_take(&input, 3)) && (arguments = cursor_take(&input, head[2]))) {
		/* One makes device nodes, and the other can fill the disk despite the limit. */
		if (head[0] != FUSE_MKNOD && head[0] != FUSE_FALLOCATE)
			run_request(bridge, head, arguments);
	}
	fs_bridge_free(bridge);
	remove_tree(AT_FDCWD, scratch);
	return 0;
}
