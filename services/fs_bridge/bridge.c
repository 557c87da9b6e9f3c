/* Checks each FUSE request against a table, and hands it to its operation. */
#include "services/fs_bridge/bridge.h"

#include <stdlib.h>
#include <string.h>

#include "adbd/base/io.h"
#include "services/fs_bridge/nodes.h"
#include "services/fs_bridge/operations.h"

/* The part of struct fuse_init_in that every version has. */
#define INIT_IN_SIZE 16

enum subject {
	NOTHING,
	NODE,
	/* A name follows the arguments, and the node is the directory that it is in. */
	NAME,
};

static fs_operation negotiate, forget, forget_batch;

static const struct rule {
	fs_operation *run;
	enum subject subject;
	size_t argument_size;
} rules[] = {
	[FUSE_INIT] = { negotiate, NOTHING, INIT_IN_SIZE },
	[FUSE_FORGET] = { forget, NODE, sizeof(struct fuse_forget_in) },
	[FUSE_BATCH_FORGET] = { forget_batch, NOTHING, sizeof(struct fuse_batch_forget_in) },

	[FUSE_GETATTR] = { fs_getattr, NODE, 0 },
	[FUSE_SETATTR] = { fs_setattr, NODE, sizeof(struct fuse_setattr_in) },
	[FUSE_ACCESS] = { fs_access, NODE, sizeof(struct fuse_access_in) },
	[FUSE_STATFS] = { fs_statfs, NODE, 0 },
	[FUSE_READLINK] = { fs_readlink, NODE, 0 },

	[FUSE_LOOKUP] = { fs_lookup, NAME, 0 },
	[FUSE_MKNOD] = { fs_mknod, NAME, sizeof(struct fuse_mknod_in) },
	[FUSE_MKDIR] = { fs_mkdir, NAME, sizeof(struct fuse_mkdir_in) },
	[FUSE_SYMLINK] = { fs_symlink, NAME, 0 },
	[FUSE_LINK] = { fs_link, NAME, sizeof(struct fuse_link_in) },
	[FUSE_UNLINK] = { fs_unlink, NAME, 0 },
	[FUSE_RMDIR] = { fs_unlink, NAME, 0 },
	[FUSE_RENAME] = { fs_rename, NAME, sizeof(struct fuse_rename_in) },
	[FUSE_RENAME2] = { fs_rename, NAME, sizeof(struct fuse_rename2_in) },

	[FUSE_CREATE] = { fs_create, NAME, sizeof(struct fuse_create_in) },
	[FUSE_OPEN] = { fs_open, NODE, sizeof(struct fuse_open_in) },
	[FUSE_READ] = { fs_read, NODE, sizeof(struct fuse_read_in) },
	[FUSE_WRITE] = { fs_write, NODE, sizeof(struct fuse_write_in) },
	[FUSE_FALLOCATE] = { fs_fallocate, NODE, sizeof(struct fuse_fallocate_in) },
	[FUSE_FSYNC] = { fs_fsync, NODE, sizeof(struct fuse_fsync_in) },
	[FUSE_RELEASE] = { fs_release, NODE, sizeof(struct fuse_release_in) },

	[FUSE_OPENDIR] = { fs_opendir, NODE, 0 },
	[FUSE_READDIR] = { fs_readdir, NODE, sizeof(struct fuse_read_in) },
	[FUSE_READDIRPLUS] = { fs_readdir, NODE, sizeof(struct fuse_read_in) },
	[FUSE_FSYNCDIR] = { fs_fsync, NODE, sizeof(struct fuse_fsync_in) },
	[FUSE_RELEASEDIR] = { fs_release, NODE, sizeof(struct fuse_release_in) },
};

int fs_reply(struct fs_call *call, const void *data, size_t length)
{
	memcpy(call->reply + call->reply_length, data, length);
	call->reply_length += length;
	return 0;
}

const char *fs_take_text(struct cursor *cursor)
{
	return (const char *)cursor_take(cursor,
					 strnlen((const char *)cursor->data, cursor->left) + 1);
}

const char *fs_take_name(struct cursor *cursor)
{
	const char *name = fs_take_text(cursor);

	if (!name || !*name || strchr(name, '/') || !strcmp(name, ".") || !strcmp(name, ".."))
		return NULL;
	return name;
}

static int negotiate(struct fs_call *call)
{
	const struct fuse_init_in *offer = &call->in.init;
	struct fuse_init_out answer = {
		.major = htole32(FS_WIRE_MAJOR),
		.minor = htole32(FS_WIRE_MINOR),
		.max_readahead = offer->max_readahead,
		.flags = offer->flags & htole32(FS_WIRE_FEATURES),
		.max_write = htole32(FS_WIRE_MAX_DATA),
		.time_gran = htole32(1),
	};

	if (le32toh(offer->major) != FS_WIRE_MAJOR || le32toh(offer->minor) < FS_WIRE_MINOR)
		return -EPROTO;
	return fs_reply(call, &answer, sizeof(answer));
}

static int forget(struct fs_call *call)
{
	fs_node_forget(&call->bridge->nodes, call->node, le64toh(call->in.forget.nlookup));
	return 0;
}

static int forget_batch(struct fs_call *call)
{
	for (uint32_t left = le32toh(call->in.batch_forget.count); left; left--) {
		struct fuse_forget_one item;
		const uint8_t *bytes = cursor_take(&call->rest, sizeof(item));
		struct fs_node *node;

		if (!bytes)
			return -EINVAL;
		memcpy(&item, bytes, sizeof(item));
		node = fs_node_find(&call->bridge->nodes, le64toh(item.nodeid));
		if (node)
			fs_node_forget(&call->bridge->nodes, node, le64toh(item.nlookup));
	}
	return 0;
}

static int run_on_name(struct fs_call *call, fs_operation *run)
{
	int error;

	call->name = fs_take_name(&call->rest);
	if (!call->name)
		return -EINVAL;
	call->directory = fs_place_enter(&call->bridge->nodes, call->node);
	if (call->directory < 0)
		return call->directory;
	error = run(call);
	close_fd(&call->directory);
	return error;
}

static int dispatch(struct fs_call *call, uint64_t node_id)
{
	const struct rule *rule = call->opcode < ARRAY_SIZE(rules) ? &rules[call->opcode] : NULL;
	const uint8_t *arguments;
	int error;

	if (!rule || !rule->run)
		return -ENOSYS;
	arguments = cursor_take(&call->rest, rule->argument_size);
	if (!arguments)
		return -EINVAL;
	memcpy(&call->in, arguments, rule->argument_size);
	if (rule->subject == NOTHING)
		return rule->run(call);
	call->node = fs_node_find(&call->bridge->nodes, node_id);
	if (!call->node)
		return -ESTALE;
	fs_node_hold(call->node);
	error = rule->subject == NAME ? run_on_name(call, rule->run) : rule->run(call);
	fs_node_release(&call->bridge->nodes, call->node);
	return error;
}

size_t fs_bridge_answer(struct fs_bridge *bridge, const uint8_t *request, size_t length,
			uint8_t *reply)
{
	struct fuse_in_header in;
	struct fuse_out_header out;
	struct fs_call call;
	int error = bridge->root_error;

	memcpy(&in, request, sizeof(in));
	/* All of the union is zeroed, as some requests fill only the start of their member. */
	memset(&call, 0, sizeof(call));
	call.bridge = bridge;
	call.opcode = le32toh(in.opcode);
	call.uid = in.uid;
	call.gid = in.gid;
	call.rest = (struct cursor){ request + sizeof(in), length - sizeof(in) };
	call.reply = reply + sizeof(out);
	if (!error)
		error = dispatch(&call, le64toh(in.nodeid));
	if (!fs_wire_expects_reply(call.opcode))
		return 0;
	length = sizeof(out) + (error ? 0 : call.reply_length);
	out = (struct fuse_out_header){ .len = htole32((uint32_t)length),
					.error = (int32_t)htole32((uint32_t)-fs_wire_error(-error)),
					.unique = in.unique };
	memcpy(reply, &out, sizeof(out));
	return length;
}

struct fs_bridge *fs_bridge_new(const char *directory, size_t max_nodes)
{
	struct fs_bridge *bridge = calloc(1, sizeof(*bridge));

	if (bridge)
		bridge->root_error = fs_nodes_open(&bridge->nodes, directory, max_nodes);
	return bridge;
}

void fs_bridge_free(struct fs_bridge *bridge)
{
	if (!bridge)
		return;
	for (size_t i = 0; i < FS_MAX_HANDLES; i++) {
		if (bridge->handles[i])
			fs_handle_close(bridge, bridge->handles[i]);
	}
	fs_nodes_close(&bridge->nodes);
	free(bridge);
}
