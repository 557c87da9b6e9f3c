/* The operations on a file's attributes. */
#include <fcntl.h>
#include <limits.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "services/fs_bridge/nodes.h"
#include "services/fs_bridge/operations.h"

/* How long the host may go on believing what it was told. */
#define CACHE_SECONDS 1

uint64_t fs_inode_number(const struct fs_bridge *bridge, dev_t device, ino_t inode)
{
	return inode ^ (uint64_t)(device ^ bridge->nodes.root.device) << 40;
}

/* The kernel's own 32-bit form. */
static uint32_t encode_device(dev_t device)
{
	return (minor(device) & 0xff) | major(device) << 8 | (minor(device) & ~0xffU) << 12;
}

static struct fuse_attr describe(const struct fs_call *call, const struct stat *status)
{
	return (struct fuse_attr){
		.ino = htole64(fs_inode_number(call->bridge, status->st_dev, status->st_ino)),
		.size = htole64((uint64_t)status->st_size),
		.blocks = htole64((uint64_t)status->st_blocks),
		.atime = htole64((uint64_t)status->st_atim.tv_sec),
		.mtime = htole64((uint64_t)status->st_mtim.tv_sec),
		.ctime = htole64((uint64_t)status->st_ctim.tv_sec),
		.atimensec = htole32((uint32_t)status->st_atim.tv_nsec),
		.mtimensec = htole32((uint32_t)status->st_mtim.tv_nsec),
		.ctimensec = htole32((uint32_t)status->st_ctim.tv_nsec),
		.mode = htole32(status->st_mode),
		.nlink = htole32((uint32_t)status->st_nlink),
		.uid = call->uid,
		.gid = call->gid,
		.rdev = htole32(encode_device(status->st_rdev)),
		/* Programs size their buffers by this, and each buffer costs a round trip. */
		.blksize = htole32(FS_WIRE_MAX_DATA),
	};
}

/* Hard links are not cached: each name is a node, and a write through one changes them all. */
static uint64_t attribute_lifetime(const struct stat *status)
{
	return !S_ISDIR(status->st_mode) && status->st_nlink > 1 ? 0 : htole64(CACHE_SECONDS);
}

struct fs_node *fs_describe_entry(struct fs_call *call, const char *name, const struct stat *status,
				  struct fuse_entry_out *entry)
{
	struct fs_node *node = fs_node_learn(&call->bridge->nodes, call->node, name, status);

	if (node)
		*entry = (struct fuse_entry_out){ .nodeid = htole64(node->id),
						  .entry_valid = htole64(CACHE_SECONDS),
						  .attr_valid = attribute_lifetime(status),
						  .attr = describe(call, status) };
	return node;
}

/* Like fs_place_find(). An open file may be unlinked, so it gives its descriptor and no name. */
static int find_file(const struct fs_call *call, struct fs_place *place)
{
	const struct fs_node *node = call->node;
	int fd;

	if (list_empty(&node->handles) || (S_ISDIR(node->type) && node->parent))
		return fs_place_find(&call->bridge->nodes, node, place);
	fd = container_of(node->handles.next, struct fs_handle, in_node)->fd;
	place->name = NULL;
	if (fstat(fd, &place->status) < 0)
		return -errno;
	place->directory = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	return fs_result(place->directory);
}

int fs_getattr(struct fs_call *call)
{
	struct fs_place place;
	struct fuse_attr_out out;
	int error = find_file(call, &place);

	if (error)
		return error;
	close_fd(&place.directory);
	out = (struct fuse_attr_out){ .attr_valid = attribute_lifetime(&place.status),
				      .attr = describe(call, &place.status) };
	return fs_reply(call, &out, sizeof(out));
}

static bool asks_for(const struct fs_call *call, uint32_t changes)
{
	return le32toh(call->in.setattr.valid) & changes;
}

/* Giving a file to the user who is shown as its owner changes nothing. */
static int set_owner(const struct fs_call *call, const struct fs_place *place)
{
	const struct fuse_setattr_in *in = &call->in.setattr;
	uid_t uid =
		asks_for(call, FATTR_UID) && in->uid != call->uid ? le32toh(in->uid) : (uid_t)-1;
	gid_t gid =
		asks_for(call, FATTR_GID) && in->gid != call->gid ? le32toh(in->gid) : (gid_t)-1;

	if (uid == (uid_t)-1 && gid == (gid_t)-1)
		return 0;
	if (!place->name)
		return fs_result(fchown(place->directory, uid, gid));
	return fs_result(fchownat(place->directory, place->name, uid, gid, AT_SYMLINK_NOFOLLOW));
}

static int set_mode(const struct fs_call *call, const struct fs_place *place)
{
	mode_t mode = le32toh(call->in.setattr.mode) & 07777;
	char unused;

	if (!place->name)
		return fs_result(fchmod(place->directory, mode));
	if (fchmodat(place->directory, place->name, mode, AT_SYMLINK_NOFOLLOW) == 0)
		return 0;
	if (errno != ENOTSUP)
		return -errno;
	/* That means a link; or that /proc is missing, or glibc is older than 2.32. */
	if (readlinkat(place->directory, place->name, &unused, 1) >= 0)
		return -ENOTSUP;
	return fs_result(fchmodat(place->directory, place->name, mode, 0));
}

static int set_size(const struct fs_call *call)
{
	const struct fuse_setattr_in *in = &call->in.setattr;
	const struct fs_handle *handle = fs_handle_find(call, in->fh);
	off_t size = (off_t)le64toh(in->size);
	int fd, error;

	if (!S_ISREG(call->node->type))
		return -EINVAL;
	if (asks_for(call, FATTR_FH))
		return handle ? fs_result(ftruncate(handle->fd, size)) : -EBADF;
	fd = fs_place_open(&call->bridge->nodes, call->node, O_WRONLY);
	if (fd < 0)
		return fd;
	error = fs_result(ftruncate(fd, size));
	close_fd(&fd);
	return error;
}

static struct timespec new_time(bool wanted, bool now, uint64_t seconds, uint32_t nanoseconds)
{
	if (!wanted || now)
		return (struct timespec){ .tv_nsec = wanted ? UTIME_NOW : UTIME_OMIT };
	return (struct timespec){ .tv_sec = (time_t)le64toh(seconds),
				  .tv_nsec = (long)le32toh(nanoseconds) };
}

static int set_times(const struct fs_call *call, const struct fs_place *place)
{
	const struct fuse_setattr_in *in = &call->in.setattr;
	const struct timespec times[] = {
		new_time(asks_for(call, FATTR_ATIME), asks_for(call, FATTR_ATIME_NOW), in->atime,
			 in->atimensec),
		new_time(asks_for(call, FATTR_MTIME), asks_for(call, FATTR_MTIME_NOW), in->mtime,
			 in->mtimensec),
	};

	if (!place->name)
		return fs_result(futimens(place->directory, times));
	return fs_result(utimensat(place->directory, place->name, times, AT_SYMLINK_NOFOLLOW));
}

/* In this order, because a new owner clears set-id bits, and a new size sets the time. */
int fs_setattr(struct fs_call *call)
{
	struct fs_place place;
	int error = find_file(call, &place);

	if (error)
		return error;
	error = set_owner(call, &place);
	if (!error && asks_for(call, FATTR_MODE))
		error = set_mode(call, &place);
	if (!error && asks_for(call, FATTR_SIZE))
		error = set_size(call);
	if (!error && asks_for(call, FATTR_ATIME | FATTR_MTIME))
		error = set_times(call, &place);
	close_fd(&place.directory);
	return error ? error : fs_getattr(call);
}

int fs_access(struct fs_call *call)
{
	int mask = (int)le32toh(call->in.access.mask) & (R_OK | W_OK | X_OK);
	struct fs_place place;
	int error = fs_place_find(&call->bridge->nodes, call->node, &place);

	if (error)
		return error;
	if (!S_ISLNK(call->node->type))
		error = fs_result(faccessat(place.directory, place.name, mask, 0));
	close_fd(&place.directory);
	return error;
}

int fs_statfs(struct fs_call *call)
{
	const struct fs_nodes *nodes = &call->bridge->nodes;
	int fd = fs_place_open(nodes, call->node, O_PATH);
	struct fuse_statfs_out out;
	struct statfs status;
	int error = fs_result(fstatfs(fd < 0 ? nodes->root_fd : fd, &status));

	close_fd(&fd);
	if (error)
		return error;
	out.st = (struct fuse_kstatfs){ .blocks = htole64(status.f_blocks),
					.bfree = htole64(status.f_bfree),
					.bavail = htole64(status.f_bavail),
					.files = htole64(status.f_files),
					.ffree = htole64(status.f_ffree),
					.bsize = htole32((uint32_t)status.f_bsize),
					.namelen = htole32((uint32_t)status.f_namelen),
					.frsize = htole32((uint32_t)status.f_frsize) };
	return fs_reply(call, &out, sizeof(out));
}

int fs_readlink(struct fs_call *call)
{
	struct fs_place place;
	int error = fs_place_find(&call->bridge->nodes, call->node, &place);
	ssize_t length;

	if (error)
		return error;
	length = readlinkat(place.directory, place.name, (char *)call->reply, PATH_MAX - 1);
	close_fd(&place.directory);
	call->reply_length = (size_t)length;
	return fs_result(length);
}
