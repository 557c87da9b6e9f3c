/* The operations that find, add, move and remove the names in a directory. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "services/fs_bridge/nodes.h"
#include "services/fs_bridge/operations.h"

/* The flags of renameat2(), which not every C library names. */
#define NO_REPLACE 1U
#define EXCHANGE 2U

int fs_lookup(struct fs_call *call)
{
	struct fuse_entry_out entry;
	struct stat status;

	if (fstatat(call->directory, call->name, &status, AT_SYMLINK_NOFOLLOW) < 0)
		return -errno;
	if (!fs_describe_entry(call, call->name, &status, &entry))
		return -ENFILE;
	return fs_reply(call, &entry, sizeof(entry));
}

/* Answers a request that made a name, given the result of the system call. */
static int describe_new(struct fs_call *call, int result)
{
	if (result < 0)
		return -errno;
	fs_node_unlinked(&call->bridge->nodes, call->node, call->name);
	return fs_lookup(call);
}

int fs_mknod(struct fs_call *call)
{
	mode_t mode = le32toh(call->in.mknod.mode);
	uint32_t device = le32toh(call->in.mknod.rdev);

	/* The wire has the kernel's 32-bit form, which is the low half of a dev_t. */
	return describe_new(call, mknodat(call->directory, call->name, mode, device));
}

int fs_mkdir(struct fs_call *call)
{
	return describe_new(call,
			    mkdirat(call->directory, call->name, le32toh(call->in.mkdir.mode)));
}

int fs_symlink(struct fs_call *call)
{
	const char *target = fs_take_text(&call->rest);

	return target ? describe_new(call, symlinkat(target, call->directory, call->name))
		      : -EINVAL;
}

int fs_link(struct fs_call *call)
{
	struct fs_nodes *nodes = &call->bridge->nodes;
	const struct fs_node *original = fs_node_find(nodes, le64toh(call->in.link.oldnodeid));
	struct fs_place place;
	int result = original ? fs_place_find(nodes, original, &place) : -ESTALE;

	if (result < 0)
		return result;
	result = linkat(place.directory, place.name, call->directory, call->name, 0);
	close_fd(&place.directory);
	return describe_new(call, result);
}

int fs_unlink(struct fs_call *call)
{
	if (unlinkat(call->directory, call->name, call->opcode == FUSE_RMDIR ? AT_REMOVEDIR : 0) <
	    0)
		return -errno;
	fs_node_unlinked(&call->bridge->nodes, call->node, call->name);
	return 0;
}

static int rename_to(const struct fs_call *call, int directory, const char *name, uint32_t flags)
{
	if (flags & ~(NO_REPLACE | EXCHANGE))
		return -EINVAL;
	if (!flags)
		return fs_result(renameat(call->directory, call->name, directory, name));
	return fs_result(
		syscall(SYS_renameat2, call->directory, call->name, directory, name, flags));
}

int fs_rename(struct fs_call *call)
{
	struct fs_nodes *nodes = &call->bridge->nodes;
	struct fs_node *parent = fs_node_find(nodes, le64toh(call->in.rename.newdir));
	const char *name = fs_take_name(&call->rest);
	uint32_t flags = le32toh(call->in.rename.flags);
	int directory, error;

	if (!name)
		return -EINVAL;
	directory = parent ? fs_place_enter(nodes, parent) : -ESTALE;
	if (directory < 0)
		return directory;
	error = rename_to(call, directory, name, flags);
	close_fd(&directory);
	if (error)
		return error;
	fs_node_hold(parent);
	fs_node_renamed(nodes, call->node, call->name, parent, name, flags & EXCHANGE);
	fs_node_release(nodes, parent);
	return 0;
}
