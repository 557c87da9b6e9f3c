/* Finds a node on disk, one name at a time and through no symbolic link. */
#include "services/fs_bridge/place.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>

#include "adbd/base/io.h"

#define MAX_DEPTH (PATH_MAX / 2)

static int stale_if_gone(int error)
{
	return error == ENOENT || error == ENOTDIR || error == ELOOP ? -ESTALE : -error;
}

int fs_place_enter(const struct fs_nodes *nodes, const struct fs_node *node)
{
	const char *names[MAX_DEPTH];
	size_t depth = 0;
	int fd;

	if (!S_ISDIR(node->type))
		return -ENOTDIR;
	for (; node != &nodes->root; node = node->parent) {
		if (!node->parent)
			return -ESTALE;
		if (depth == MAX_DEPTH)
			return -ENAMETOOLONG;
		names[depth++] = node->name;
	}
	fd = fcntl(nodes->root_fd, F_DUPFD_CLOEXEC, 0);
	while (fd >= 0 && depth) {
		int outer = fd;

		fd = openat(outer, names[--depth], O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
		close_fd(&outer);
	}
	return fd < 0 ? stale_if_gone(errno) : fd;
}

int fs_place_find(const struct fs_nodes *nodes, const struct fs_node *node, struct fs_place *place)
{
	bool is_root = node == &nodes->root;
	int error = 0;

	if (!is_root && !node->parent)
		return -ESTALE;
	place->name = is_root ? "." : node->name;
	place->directory = fs_place_enter(nodes, is_root ? node : node->parent);
	if (place->directory < 0)
		return place->directory;
	if (fstatat(place->directory, place->name, &place->status, AT_SYMLINK_NOFOLLOW) < 0)
		error = stale_if_gone(errno);
	else if (!fs_node_matches(node, &place->status))
		error = -ESTALE;
	if (error)
		close_fd(&place->directory);
	return error;
}

int fs_place_open(const struct fs_nodes *nodes, const struct fs_node *node, int flags)
{
	struct fs_place place;
	int error = fs_place_find(nodes, node, &place);
	int fd;

	if (error)
		return error;
	fd = openat(place.directory, place.name, flags | FS_OPEN_FLAGS);
	close_fd(&place.directory);
	return fd < 0 ? -errno : fd;
}
