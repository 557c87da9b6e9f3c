/* The operations on open files. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <linux/magic.h>

#include "adbd/base/io.h"
#include "services/fs_bridge/operations.h"
#include "services/fs_bridge/place.h"

#define CONFIGFS_TYPE 0x62656570
#define CGROUP2_TYPE 0x63677270
#define FSYNC_DATA_ONLY 1

struct fs_handle *fs_handle_find(const struct fs_call *call, uint64_t number)
{
	uint64_t fd = le64toh(number);
	struct fs_handle *handle = fd < FS_MAX_HANDLES ? call->bridge->handles[fd] : NULL;

	return handle && handle->node == call->node ? handle : NULL;
}

void fs_handle_close(struct fs_bridge *bridge, struct fs_handle *handle)
{
	bridge->handles[handle->fd] = NULL;
	close_fd(&handle->fd);
	fs_listing_free(bridge, handle);
	list_remove(&handle->in_node);
	fs_node_release(&bridge->nodes, handle->node);
	free(handle);
}

/* The kernel makes these files up as they are read, so their sizes mean nothing to a cache. */
static bool is_generated(int fd)
{
	static const uint32_t types[] = { PROC_SUPER_MAGIC, SYSFS_MAGIC,      DEBUGFS_MAGIC,
					  TRACEFS_MAGIC,    SECURITYFS_MAGIC, CGROUP_SUPER_MAGIC,
					  CGROUP2_TYPE,	    CONFIGFS_TYPE };
	struct statfs status;

	if (fstatfs(fd, &status) < 0)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		if ((uint32_t)status.f_type == types[i])
			return true;
	}
	return false;
}

/* Takes over `fd`, or passes it on if it is -errno. */
static int reply_with_handle(struct fs_call *call, struct fs_node *node, int fd, int flags)
{
	struct fuse_open_out out = { .fh = htole64((uint64_t)fd) };
	struct fs_handle *handle;

	if (fd < 0)
		return fd;
	handle = fd < FS_MAX_HANDLES ? malloc(sizeof(*handle)) : NULL;
	if (!handle) {
		close(fd);
		return -EMFILE;
	}
	*handle = (struct fs_handle){ .fd = fd, .node = node, .appending = flags & O_APPEND };
	fs_node_hold(node);
	list_append(&node->handles, &handle->in_node);
	call->bridge->handles[fd] = handle;
	if (S_ISREG(node->type) && is_generated(fd))
		out.open_flags = htole32(FOPEN_DIRECT_IO);
	return fs_reply(call, &out, sizeof(out));
}

static int open_node(struct fs_call *call, int flags)
{
	return reply_with_handle(call, call->node,
				 fs_place_open(&call->bridge->nodes, call->node, flags), flags);
}

int fs_open(struct fs_call *call)
{
	if (!S_ISREG(call->node->type))
		return -EINVAL;
	return open_node(call, fs_wire_open_flags(le32toh(call->in.open.flags)) & ~O_EXCL);
}

int fs_opendir(struct fs_call *call)
{
	return open_node(call, O_RDONLY | O_DIRECTORY);
}

int fs_create(struct fs_call *call)
{
	int flags = fs_wire_open_flags(le32toh(call->in.create.flags));
	int fd = openat(call->directory, call->name, flags | O_CREAT | FS_OPEN_FLAGS,
			le32toh(call->in.create.mode) & 07777);
	struct fuse_entry_out entry;
	struct fs_node *node;
	struct stat status;
	int error;

	if (fd < 0)
		return -errno;
	/* Something else took the name since the host looked. */
	if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode)) {
		close(fd);
		return -ESTALE;
	}
	node = fs_describe_entry(call, call->name, &status, &entry);
	if (!node) {
		close(fd);
		return -ENFILE;
	}
	fs_reply(call, &entry, sizeof(entry));
	error = reply_with_handle(call, node, fd, flags);
	if (error)
		fs_node_forget(&call->bridge->nodes, node, 1);
	return error;
}

int fs_release(struct fs_call *call)
{
	struct fs_handle *handle = fs_handle_find(call, call->in.release.fh);

	if (!handle)
		return -EBADF;
	fs_handle_close(call->bridge, handle);
	return 0;
}

int fs_read(struct fs_call *call)
{
	const struct fuse_read_in *in = &call->in.read;
	const struct fs_handle *handle = fs_handle_find(call, in->fh);
	ssize_t count;

	if (!handle)
		return -EBADF;
	if (le32toh(in->size) > FS_WIRE_MAX_DATA)
		return -EINVAL;
	count = pread(handle->fd, call->reply, le32toh(in->size), (off_t)le64toh(in->offset));
	call->reply_length = (size_t)count;
	return fs_result(count);
}

/*
 * An append goes to the end as the board knows it. But the host may have cleared O_APPEND since it
 * opened the file, and writes back mapped pages through any handle.
 */
static int follow_append_mode(struct fs_handle *handle, const struct fuse_write_in *in)
{
	bool appending = (le32toh(in->flags) & FS_WIRE_O_APPEND) &&
			 !(le32toh(in->write_flags) & FUSE_WRITE_CACHE);

	if (appending != handle->appending &&
	    fcntl(handle->fd, F_SETFL, O_NONBLOCK | (appending ? O_APPEND : 0)) < 0)
		return -errno;
	handle->appending = appending;
	return 0;
}

int fs_write(struct fs_call *call)
{
	const struct fuse_write_in *in = &call->in.write;
	struct fs_handle *handle = fs_handle_find(call, in->fh);
	const uint8_t *data = cursor_take(&call->rest, le32toh(in->size));
	struct fuse_write_out out = { 0 };
	int error = handle ? follow_append_mode(handle, in) : -EBADF;
	ssize_t count;

	if (error)
		return error;
	if (!data)
		return -EINVAL;
	count = pwrite(handle->fd, data, le32toh(in->size), (off_t)le64toh(in->offset));
	if (count < 0)
		return -errno;
	out.size = htole32((uint32_t)count);
	return fs_reply(call, &out, sizeof(out));
}

int fs_fsync(struct fs_call *call)
{
	const struct fs_handle *handle = fs_handle_find(call, call->in.fsync.fh);

	if (!handle)
		return -EBADF;
	if (le32toh(call->in.fsync.fsync_flags) & FSYNC_DATA_ONLY)
		return fs_result(fdatasync(handle->fd));
	return fs_result(fsync(handle->fd));
}

int fs_fallocate(struct fs_call *call)
{
	const struct fuse_fallocate_in *in = &call->in.fallocate;
	const struct fs_handle *handle = fs_handle_find(call, in->fh);

	if (!handle)
		return -EBADF;
	return fs_result(fallocate(handle->fd, (int)le32toh(in->mode), (off_t)le64toh(in->offset),
				   (off_t)le64toh(in->length)));
}
