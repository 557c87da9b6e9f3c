/*
 * Lists directories, from a copy made when the listing starts. The host's kernel often asks for
 * entries again, and seeking back in a directory that is being emptied would skip some.
 */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "services/fs_bridge/operations.h"

/* For the copies of all open directories together: about a million entries. */
#define LISTING_LIMIT (48 * MIB)

/* An entry of the copy is its inode number, its type, and its name with a NUL. */
enum {
	ENTRY_TYPE = 8,
	ENTRY_NAME
};

void fs_listing_free(struct fs_bridge *bridge, struct fs_handle *handle)
{
	bridge->listing_bytes -= handle->entries.length;
	buffer_free(&handle->entries);
	buffer_free(&handle->entry_offsets);
}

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
	fs_listing_free(bridge, handle);
	rewinddir(directory);
	do {
		errno = 0;
		found = readdir(directory);
		error = found ? copy_entry(bridge, handle, found) : -errno;
	} while (found && !error);
	closedir(directory);
	if (error)
		fs_listing_free(bridge, handle);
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
static bool add_entry(struct fs_call *call, const struct fs_handle *handle, size_t index,
		      bool with_attributes)
{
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

static int list(struct fs_call *call, bool with_attributes)
{
	struct fs_handle *handle = fs_handle_find(call, call->in.read.fh);
	uint64_t index = le64toh(call->in.read.offset);
	int error = 0;

	if (!handle)
		return -EBADF;
	if (!index || !handle->entries.length)
		error = copy_directory(call->bridge, handle);
	while (!error && index < handle->entry_offsets.length / sizeof(size_t) &&
	       add_entry(call, handle, (size_t)index, with_attributes))
		index++;
	return error;
}

int fs_readdir(struct fs_call *call)
{
	return list(call, false);
}

int fs_readdirplus(struct fs_call *call)
{
	return list(call, true);
}
