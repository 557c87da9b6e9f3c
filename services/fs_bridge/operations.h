/* What the operations of the bridge share. */
#pragma once

#include <errno.h>

#include "adbd/base/buffer.h"
#include "adbd/base/cursor.h"
#include "services/fs_bridge/nodes.h"
#include "services/fs_bridge/wire.h"

#define FS_MAX_HANDLES 4096

/* An open file or directory. The host knows it by its descriptor's number. */
struct fs_handle {
	int fd;
	struct fs_node *node;
	struct list in_node;
	bool appending;
	/* A directory's entries as they were when reading began, and the size_t offset of each. */
	struct buffer entries, entry_offsets;
};

struct fs_bridge {
	struct fs_nodes nodes;
	int root_error;
	struct fs_handle *handles[FS_MAX_HANDLES];
	size_t listing_bytes;
};

/* One request, checked against its row of the table, and its reply. Integers are little-endian. */
struct fs_call {
	struct fs_bridge *bridge;
	/* In this machine's byte order. Some operations serve two. */
	uint32_t opcode;
	/* The host's user, who is shown as the owner of everything. */
	uint32_t uid, gid;
	/* Held for the length of the call. */
	struct fs_node *node;
	/* If the operation takes a name, this is the node as an O_PATH descriptor. */
	int directory;
	const char *name;
	union {
		struct fuse_access_in access;
		struct fuse_batch_forget_in batch_forget;
		struct fuse_create_in create;
		struct fuse_fallocate_in fallocate;
		struct fuse_forget_in forget;
		struct fuse_fsync_in fsync;
		struct fuse_init_in init;
		struct fuse_link_in link;
		struct fuse_mkdir_in mkdir;
		struct fuse_mknod_in mknod;
		struct fuse_open_in open;
		struct fuse_read_in read;
		struct fuse_release_in release;
		struct fuse_rename2_in rename;
		struct fuse_setattr_in setattr;
		struct fuse_write_in write;
	} in;
	/* What follows those. */
	struct cursor rest;

	/* Has room for FS_WIRE_MAX_DATA bytes. */
	uint8_t *reply;
	size_t reply_length;
};

/* Each returns 0 or -errno. */
typedef int fs_operation(struct fs_call *call);

/* attributes.c */
fs_operation fs_getattr, fs_setattr, fs_access, fs_statfs, fs_readlink;
/* names.c */
fs_operation fs_lookup, fs_mknod, fs_mkdir, fs_symlink, fs_link, fs_unlink, fs_rename;
/* files.c */
fs_operation fs_open, fs_create, fs_opendir, fs_release, fs_read, fs_write, fs_fsync, fs_fallocate;
fs_operation fs_readdir;

/* Appends to the reply, and returns 0. */
int fs_reply(struct fs_call *call, const void *data, size_t length);

/* These take text that ends in a NUL, or return NULL. A name must be one step down, no more. */
const char *fs_take_text(struct cursor *cursor);
const char *fs_take_name(struct cursor *cursor);

/* Counts a lookup of `name` in the call's node, and describes it. Returns NULL if out of room. */
struct fs_node *fs_describe_entry(struct fs_call *call, const char *name, const struct stat *status,
				  struct fuse_entry_out *entry);

/* Keeps apart the inode numbers of the several file systems that one mount may span. */
uint64_t fs_inode_number(const struct fs_bridge *bridge, dev_t device, ino_t inode);

/* Returns the handle of that little-endian number if it is open on the call's node, else NULL. */
struct fs_handle *fs_handle_find(const struct fs_call *call, uint64_t number);
void fs_handle_close(struct fs_bridge *bridge, struct fs_handle *handle);

/* Turns the result of a system call into 0 or -errno. */
static inline int fs_result(long result)
{
	return result < 0 ? -errno : 0;
}
