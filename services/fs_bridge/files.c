/* The operations on open files and directories. */
#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "services/fs_bridge/nodes.h"
#include "services/fs_bridge/operations.h"

#define CONFIGFS_TYPE 0x62656570
#define CGROUP2_TYPE 0x63677270
#define FSYNC_DATA_ONLY 1

/* For the copies of all open directories together: about a million entries. */
#define LISTING_LIMIT (48 * MIB)

struct fs_handle *fs_handle_find(const struct fs_call *call, uint64_t number)
{
	uint64_t fd = le64toh(number);
	struct fs_handle *handle = fd < FS_MAX_HANDLES ? call->bridge->handles[fd] : NULL;

	return handle && handle->node == call->node ? handle : NULL;
}

static void free_listing(struct fs_bridge *bridge, struct fs_handle *handle)
{
	bridge->listing_bytes -= handle->entries.length;
	buffer_free(&handle->entries);
	buffer_free(&handle->entry_offsets);
}

void fs_handle_close(struct fs_bridge *bridge, struct fs_handle *handle)
{
	bridge->handles[handle->fd] = NULL;
	close_fd(&handle->fd);
	free_listing(bridge, handle);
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

/*
 * A directory is listed from a copy made when the listing starts. The host's kernel often asks for
 * entries again, and seeking back in a directory that is being emptied would skip some. An entry of
 * the copy is its inode number, its type, and its name with a NUL.
 */
enum {
	ENTRY_TYPE = 8,
	ENTRY_NAME
};

static int copy_entry(struct fs_bridge *bridge, struct fs_handle *handle,
		      const struct dirent *found)
{
	size_t offset = handle->entries.length, size = ENTRY_NAME + strlen(found->d_name) + 1;
	uint8_t *entry;

	if (bridge->listing_bytes + size > LISTING_LIMIT)
		return -ENOMEM;
	entry = buffer_reserve(&handle->entries, size);
	if (!entry)
		return -ENOMEM;
	put_le64(entry, fs_inode_number(bridge, handle->node->device, found->d_ino));
	entry[ENTRY_TYPE] = found->d_type;
	memcpy(entry + ENTRY_NAME, found->d_name, size - ENTRY_NAME);
	handle->entries.length += size;
	bridge->listing_bytes += size;
	return buffer_append(&handle->entry_offsets, &offset, sizeof(offset));
}

static int copy_directory(struct fs_bridge *bridge, struct fs_handle *handle)
{
	int fd = fcntl(handle->fd, F_DUPFD_CLOEXEC, 0);
	DIR *directory = fd < 0 ? NULL : fdopendir(fd);
	const struct dirent *found;
	int error;

	if (!directory) {
		close_fd(&fd);
		return -errno;
	}
	free_listing(bridge, handle);
	rewinddir(directory);
	do {
		errno = 0;
		found = readdir(directory);
		error = found ? copy_entry(bridge, handle, found) : -errno;
	} while (found && !error);
	closedir(directory);
	if (error)
		free_listing(bridge, handle);
	return error;
}

/* Without a node number, the host lists the name and learns nothing else of it. */
static void add_attributes(struct fs_call *call, const struct fs_handle *handle, const char *name)
{
	struct fuse_entry_out out = { 0 };
	struct stat status;

	if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
	    fstatat(handle->fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0)
		fs_describe_entry(call, name, &status, &out);
	fs_reply(call, &out, sizeof(out));
}

/* Returns false if the reply is full. */
static bool add_entry(struct fs_call *call, const struct fs_handle *handle, size_t index)
{
	bool with_attributes = call->opcode == FUSE_READDIRPLUS;
	const uint8_t *entry = handle->entries.data + ((size_t *)handle->entry_offsets.data)[index];
	const char *name = (const char *)entry + ENTRY_NAME;
	size_t length = strlen(name), padded = FUSE_DIRENT_ALIGN(length);
	size_t size = (with_attributes ? FUSE_NAME_OFFSET_DIRENTPLUS : FUSE_NAME_OFFSET) + padded;
	struct fuse_dirent out = { .ino = htole64(get_le64(entry)),
				   .off = htole64(index + 1),
				   .namelen = htole32((uint32_t)length),
				   .type = htole32(entry[ENTRY_TYPE]) };

	if (call->reply_length + size > min_size(le32toh(call->in.read.size), FS_WIRE_MAX_DATA))
		return false;
	if (with_attributes)
		add_attributes(call, handle, name);
	fs_reply(call, &out, FUSE_NAME_OFFSET);
	fs_reply(call, name, length);
	fs_reply(call, &(uint64_t){ 0 }, padded - length);
	return true;
}

int fs_readdir(struct fs_call *call)
{
	struct fs_handle *handle = fs_handle_find(call, call->in.read.fh);
	uint64_t index = le64toh(call->in.read.offset);
	int error = 0;

	if (!handle)
		return -EBADF;
	if (!index || !handle->entries.length)
		error = copy_directory(call->bridge, handle);
	while (!error && index < handle->entry_offsets.length / sizeof(size_t) &&
	       add_entry(call, handle, (size_t)index))
		index++;
	return error;
}
