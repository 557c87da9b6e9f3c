/* Finds a node on disk, one name at a time and through no symbolic link. */
#pragma once

#include "services/fs_bridge/nodes.h"

/* The arguments for the *at() calls, and what was there. */
struct fs_place {
	int directory;
	const char *name;
	struct stat status;
};

/* Returns an O_PATH descriptor of a directory node, or -errno. */
int fs_place_enter(const struct fs_nodes *nodes, const struct fs_node *node);

/* Fails with -ESTALE if the file is not where it was. On success, close `directory`. */
int fs_place_find(const struct fs_nodes *nodes, const struct fs_node *node, struct fs_place *place);

/* Opens the node, and returns the descriptor or -errno. */
int fs_place_open(const struct fs_nodes *nodes, const struct fs_node *node, int flags);

/* For every open of a file: a FIFO, a terminal or a link put in its place must do no harm. */
#define FS_OPEN_FLAGS (O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)
