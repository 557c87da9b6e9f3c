/* fs-bridge on the wire: requests that no kernel would send, and the bounds that it keeps. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/cursor.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/fixture.h"
#include "services/fs_bridge/wire.h"

#define MAX_NAMES 64
/* As an x86 host sends them. On ARM, these bits are O_DIRECTORY and O_NOFOLLOW. */
#define X86_O_DIRECT 040000
#define X86_O_LARGEFILE 0100000

static struct fixture board;
static struct host_link *host;
static struct host_stream *stream;
static size_t reply_length;
static union {
	struct fuse_entry_out entry;
	struct fuse_attr_out attributes;
	struct fuse_open_out open;
	uint8_t bytes[FS_WIRE_MAX_MESSAGE];
} reply;

static void start_bridge(void)
{
	fixture_start(&board, "--max-fs-bridge-names=64", NULL);
	fixture_write_file(&board, "file", "content", 7);
	host = fixture_connect(&board, NULL);
	stream = fixture_open(host, "fs-bridge:%s", board.dir);
}

static void stop_bridge(void)
{
	host_link_free(host);
	fixture_stop(&board);
}

static void send_request(uint32_t opcode, uint64_t node, struct cursor arguments,
			 struct cursor rest)
{
	struct fuse_in_header header = { .len = (uint32_t)(sizeof(header) + arguments.left +
							   rest.left),
					 .opcode = opcode,
					 .unique = 2,
					 .nodeid = node,
					 .uid = 777 };

	ck_host(host, host_stream_write(stream, &header, sizeof(header)));
	if (arguments.left)
		ck_host(host, host_stream_write(stream, arguments.data, arguments.left));
	if (rest.left)
		ck_host(host, host_stream_write(stream, rest.data, rest.left));
}

static int call(uint32_t opcode, uint64_t node, struct cursor arguments, struct cursor rest)
{
	struct fuse_out_header header;

	send_request(opcode, node, arguments, rest);
	ck_host(host, host_stream_read_all(stream, &header, sizeof(header)));
	reply_length = header.len - sizeof(header);
	ck_assert_uint_le(reply_length, sizeof(reply));
	ck_host(host, host_stream_read_all(stream, &reply, reply_length));
	return header.error;
}

#define NONE ((struct cursor){ 0 })
#define TEXT(text) ((struct cursor){ (const uint8_t *)(text), strlen(text) + 1 })
#define BYTES(text) ((struct cursor){ (const uint8_t *)(text), sizeof(text) - 1 })
#define IN(type, ...)                                                                              \
	((struct cursor){ (const uint8_t *)&(struct type){ __VA_ARGS__ }, sizeof(struct type) })

static uint64_t look_up(uint64_t parent, const char *name)
{
	ck_assert_int_eq(call(FUSE_LOOKUP, parent, NONE, TEXT(name)), 0);
	return reply.entry.nodeid;
}

static uint64_t make_directory(uint64_t parent, const char *name)
{
	ck_assert_int_eq(call(FUSE_MKDIR, parent, IN(fuse_mkdir_in, .mode = 0755), TEXT(name)), 0);
	return reply.entry.nodeid;
}

static uint64_t open_file(uint64_t node, uint32_t flags)
{
	ck_assert_int_eq(call(FUSE_OPEN, node, IN(fuse_open_in, .flags = flags), NONE), 0);
	return reply.open.fh;
}

static int get_attributes(uint64_t node)
{
	return call(FUSE_GETATTR, node, IN(fuse_getattr_in, 0), NONE);
}

static const char *numbered(int number)
{
	static char name[16];

	snprintf(name, sizeof(name), "name%d", number);
	return name;
}

START_TEST(impossible_length_ends_only_the_stream)
{
	const uint32_t lengths[] = { 0, 39, FS_WIRE_MAX_MESSAGE + 1, UINT32_MAX };
	struct fuse_in_header header = { .len = lengths[_i], .opcode = FUSE_GETATTR };

	ck_host(host, host_stream_write(stream, &header, sizeof(header)));
	ck_assert_int_eq(host_stream_read(stream, &reply, 1), 0);
	fixture_await_log(&board, "fs-bridge: a request claims");
	stream = fixture_open(host, "fs-bridge");
	ck_assert_int_eq(get_attributes(FUSE_ROOT_ID), 0);
}
END_TEST

START_TEST(inner_lengths_and_handles_are_checked)
{
	uint64_t node = look_up(FUSE_ROOT_ID, "file"), fh = open_file(node, 2);

	ck_assert_int_eq(call(FUSE_READ, node, BYTES("short"), NONE), -EINVAL);
	ck_assert_int_eq(call(FUSE_READ, node, IN(fuse_read_in, .fh = fh, .size = MIB), NONE),
			 -EINVAL);
	ck_assert_int_eq(
		call(FUSE_WRITE, node, IN(fuse_write_in, .fh = fh, .size = 4), BYTES("abc")),
		-EINVAL);
	ck_assert_int_eq(call(FUSE_WRITE, node, IN(fuse_write_in, .fh = STDOUT_FILENO, .size = 3),
			      BYTES("abc")),
			 -EBADF);
	ck_assert_int_eq(call(FUSE_LOOKUP, FUSE_ROOT_ID, NONE, BYTES("file")), -EINVAL);
	ck_assert_int_eq(get_attributes(node + 1), -ESTALE);
	ck_assert_int_eq(call(4096, node, NONE, NONE), -ENOSYS);
}
END_TEST

START_TEST(each_operation_checks_its_handle)
{
	uint64_t node = look_up(FUSE_ROOT_ID, "file"), fh = open_file(node, 0);
	const uint64_t other = FUSE_ROOT_ID;

	ck_assert_int_eq(call(FUSE_READ, other, IN(fuse_read_in, .fh = fh), NONE), -EBADF);
	ck_assert_int_eq(call(FUSE_READDIR, other, IN(fuse_read_in, .fh = fh), NONE), -EBADF);
	ck_assert_int_eq(call(FUSE_FSYNC, other, IN(fuse_fsync_in, .fh = fh), NONE), -EBADF);
	ck_assert_int_eq(call(FUSE_FALLOCATE, other, IN(fuse_fallocate_in, .fh = fh), NONE),
			 -EBADF);
	ck_assert_int_eq(call(FUSE_RELEASE, other, IN(fuse_release_in, .fh = fh), NONE), -EBADF);
	ck_assert_int_eq(call(FUSE_WRITE, node, IN(fuse_write_in, .fh = fh, .size = 1), BYTES("x")),
			 -EBADF);
	ck_assert_int_eq(call(FUSE_READDIR, node, IN(fuse_read_in, .fh = fh), NONE), -ENOTDIR);
	ck_assert_int_eq(call(FUSE_RELEASE, node, IN(fuse_release_in, .fh = fh), NONE), 0);
}
END_TEST

START_TEST(requests_for_the_wrong_kind_of_file_are_refused)
{
	const uint64_t root = FUSE_ROOT_ID;

	ck_assert_int_eq(call(FUSE_OPEN, root, IN(fuse_open_in, 0), NONE), -EINVAL);
	ck_assert_int_eq(call(FUSE_SETATTR, root, IN(fuse_setattr_in, .valid = FATTR_SIZE), NONE),
			 -EINVAL);
	ck_assert_int_eq(call(FUSE_MKDIR, root, IN(fuse_mkdir_in, 0), TEXT("file")), -EEXIST);
	ck_assert_int_eq(
		call(FUSE_MKNOD, root, IN(fuse_mknod_in, .mode = S_IFIFO | 0600), TEXT("fifo")), 0);
	ck_assert_int_eq(call(FUSE_CREATE, root, IN(fuse_create_in, 0), TEXT("fifo")), -ESTALE);
	ck_assert_int_eq(call(FUSE_INIT, 0,
			      IN(fuse_init_in, .major = FS_WIRE_MAJOR, .minor = FS_WIRE_MINOR - 1),
			      NONE),
			 -EPROTO);
}
END_TEST

START_TEST(a_file_that_the_board_has_removed_is_stale)
{
	uint64_t node = look_up(FUSE_ROOT_ID, "file");
	char path[PATH_MAX];

	ck_assert_int_eq(unlink(fixture_path(&board, "file", path)), 0);
	ck_assert_int_eq(get_attributes(node), -ESTALE);
	ck_assert_int_eq(call(FUSE_SETATTR, node, IN(fuse_setattr_in, .valid = FATTR_MODE), NONE),
			 -ESTALE);
	ck_assert_int_eq(call(FUSE_ACCESS, node, IN(fuse_access_in, .mask = R_OK), NONE), -ESTALE);
	ck_assert_int_eq(call(FUSE_READLINK, node, NONE, NONE), -ESTALE);
	ck_assert_int_eq(call(FUSE_LINK, FUSE_ROOT_ID, IN(fuse_link_in, node), TEXT("new")),
			 -ESTALE);
}
END_TEST

START_TEST(a_removed_directory_is_not_mistaken_for_its_successor)
{
	uint64_t old = make_directory(FUSE_ROOT_ID, "directory"),
		 inner = make_directory(old, "inner");
	char path[PATH_MAX];

	ck_assert_int_eq(rmdir(fixture_path(&board, "directory/inner", path)), 0);
	ck_assert_int_eq(call(FUSE_RMDIR, FUSE_ROOT_ID, NONE, TEXT("directory")), 0);
	make_directory(make_directory(FUSE_ROOT_ID, "directory"), "inner");
	ck_assert_int_eq(get_attributes(old), -ESTALE);
	ck_assert_int_eq(get_attributes(inner), -ESTALE);
	ck_assert_int_eq(
		call(FUSE_RENAME, FUSE_ROOT_ID, IN(fuse_rename_in, old), BYTES("file\0new\0")),
		-ESTALE);
}
END_TEST

START_TEST(an_open_file_without_a_name_can_be_changed)
{
	uint64_t node = look_up(FUSE_ROOT_ID, "file");

	open_file(node, 2);
	ck_assert_int_eq(call(FUSE_UNLINK, FUSE_ROOT_ID, NONE, TEXT("file")), 0);
	ck_assert_int_eq(call(FUSE_SETATTR, node,
			      IN(fuse_setattr_in, .valid = FATTR_UID | FATTR_MODE | FATTR_MTIME,
				 .uid = geteuid(), .mode = 0604, .mtime = 1234),
			      NONE),
			 0);
	ck_assert_uint_eq(reply.attributes.attr.mode, S_IFREG | 0604);
	ck_assert_uint_eq(reply.attributes.attr.mtime, 1234);
	ck_assert_uint_gt(reply.attributes.attr.atime, 1234);
	ck_assert_int_eq(call(FUSE_SETATTR, node, IN(fuse_setattr_in, .valid = FATTR_SIZE), NONE),
			 -ESTALE);
}
END_TEST

START_TEST(a_rename_that_changes_nothing_keeps_the_node)
{
	const uint64_t root = FUSE_ROOT_ID, node = look_up(root, "file");

	ck_assert_int_eq(call(FUSE_RENAME, root, IN(fuse_rename_in, root), BYTES("file\0file\0")),
			 0);
	ck_assert_int_eq(call(FUSE_RENAME, root, IN(fuse_rename_in, root), BYTES("file\0../out\0")),
			 -EINVAL);
	ck_assert_int_eq(call(FUSE_RENAME2, root, IN(fuse_rename2_in, root, RENAME_WHITEOUT, 0),
			      BYTES("file\0new\0")),
			 -EINVAL);
	ck_assert_int_eq(get_attributes(node), 0);
}
END_TEST

START_TEST(name_is_one_step_down)
{
	const char *const names[] = { "", ".", "..", "./file", "file/" };

	ck_assert_int_eq(call(FUSE_LOOKUP, FUSE_ROOT_ID, NONE, TEXT(names[_i])), -EINVAL);
}
END_TEST

START_TEST(links_on_the_board_are_not_followed)
{
	uint64_t directory = make_directory(FUSE_ROOT_ID, "directory"), node;
	char path[PATH_MAX];

	ck_assert_int_eq(rmdir(fixture_path(&board, "directory", path)), 0);
	ck_assert_int_eq(symlink(".", path), 0);
	ck_assert_int_eq(call(FUSE_LOOKUP, directory, NONE, TEXT("file")), -ESTALE);
	node = look_up(FUSE_ROOT_ID, "directory");
	ck_assert_int_eq(call(FUSE_LOOKUP, node, NONE, TEXT("file")), -ENOTDIR);
	ck_assert_int_eq(call(FUSE_SETATTR, node,
			      IN(fuse_setattr_in, .valid = FATTR_MODE, .mode = 0700), NONE),
			 -ENOTSUP);
}
END_TEST

START_TEST(flags_and_errors_have_the_wires_numbers)
{
	uint64_t node = look_up(FUSE_ROOT_ID, "file");
	uint64_t fh = open_file(node, 2 | FS_WIRE_O_APPEND | X86_O_DIRECT | X86_O_LARGEFILE);

	ck_assert_int_eq(call(FUSE_WRITE, node,
			      IN(fuse_write_in, .fh = fh, .size = 1, .flags = FS_WIRE_O_APPEND),
			      BYTES("s")),
			 0);
	ck_assert_int_eq(call(FUSE_WRITE, node, IN(fuse_write_in, .fh = fh, .size = 1), BYTES("C")),
			 0);
	ck_assert_int_eq(call(FUSE_READ, node, IN(fuse_read_in, .fh = fh, .size = 99), NONE), 0);
	ck_assert_uint_eq(reply_length, 8);
	ck_assert_mem_eq(reply.bytes, "Contents", 8);
	ck_assert_int_eq(call(FUSE_CREATE, FUSE_ROOT_ID,
			      IN(fuse_create_in, .flags = FS_WIRE_O_EXCL), TEXT("file")),
			 -EEXIST);
	open_file(node, 1 | FS_WIRE_O_TRUNC);
	ck_assert_int_eq(get_attributes(node), 0);
	ck_assert_uint_eq(reply.attributes.attr.size, 0);
	ck_assert_uint_eq(reply.attributes.attr.uid, 777);
	make_directory(make_directory(FUSE_ROOT_ID, "full"), "inner");
	ck_assert_int_eq(call(FUSE_RMDIR, FUSE_ROOT_ID, NONE, TEXT("full")), -ENOTEMPTY);
	ck_assert_int_eq(fs_wire_error(EHOSTDOWN), EIO);
}
END_TEST

START_TEST(nodes_follow_an_exchange)
{
	uint64_t file = look_up(FUSE_ROOT_ID, "file");
	uint64_t outer = make_directory(FUSE_ROOT_ID, "outer"),
		 inner = make_directory(outer, "inner");

	ck_assert_int_eq(call(FUSE_RENAME2, FUSE_ROOT_ID,
			      IN(fuse_rename2_in, FUSE_ROOT_ID, RENAME_NOREPLACE, 0),
			      BYTES("file\0outer\0")),
			 -EEXIST);
	ck_assert_int_eq(call(FUSE_RENAME2, FUSE_ROOT_ID,
			      IN(fuse_rename2_in, FUSE_ROOT_ID, RENAME_EXCHANGE, 0),
			      BYTES("file\0outer\0")),
			 0);
	ck_assert_int_eq(get_attributes(inner), 0);
	ck_assert_uint_eq(look_up(FUSE_ROOT_ID, "outer"), file);
	ck_assert_uint_eq(look_up(FUSE_ROOT_ID, "file"), outer);
}
END_TEST

START_TEST(node_lasts_until_every_lookup_is_forgotten)
{
	uint64_t node = look_up(FUSE_ROOT_ID, "file");

	look_up(FUSE_ROOT_ID, "file");
	send_request(FUSE_FORGET, node, IN(fuse_forget_in, 1), NONE);
	ck_assert_int_eq(get_attributes(node), 0);
	send_request(FUSE_BATCH_FORGET, 0, IN(fuse_batch_forget_in, .count = UINT32_MAX),
		     IN(fuse_forget_one, node, 1));
	ck_assert_int_eq(get_attributes(node), -ESTALE);
}
END_TEST

START_TEST(idle_names_make_way_and_open_files_do_not)
{
	uint64_t file = look_up(FUSE_ROOT_ID, "file"), idle = make_directory(FUSE_ROOT_ID, "idle");

	open_file(file, 0);
	for (int i = 0; i < MAX_NAMES; i++)
		make_directory(FUSE_ROOT_ID, numbered(i));
	ck_assert_int_eq(get_attributes(file), 0);
	ck_assert_int_eq(get_attributes(idle), -ESTALE);
	ck_assert_uint_ne(look_up(FUSE_ROOT_ID, "idle"), idle);
}
END_TEST

START_TEST(names_in_use_are_refused_past_the_limit)
{
	uint64_t node = FUSE_ROOT_ID;

	for (int i = 0; i < MAX_NAMES; i++)
		node = make_directory(node, "d");
	ck_assert_int_eq(call(FUSE_MKDIR, node, IN(fuse_mkdir_in, .mode = 0755), TEXT("d")),
			 -ENFILE);
	ck_assert_int_eq(call(FUSE_CREATE, node, IN(fuse_create_in, .mode = 0600), TEXT("f")),
			 -ENFILE);
	look_up(FUSE_ROOT_ID, "file");
}
END_TEST

START_TEST(listing_skips_nothing_while_it_is_emptied)
{
	uint64_t node = make_directory(FUSE_ROOT_ID, "directory"), offset = 0, fh;
	const struct fuse_dirent *entry = (const void *)reply.bytes;
	char name[16];

	for (int i = 0; i < 20; i++)
		make_directory(node, numbered(i));
	ck_assert_int_eq(call(FUSE_OPENDIR, node, IN(fuse_open_in, 0), NONE), 0);
	fh = reply.open.fh;
	while (!call(FUSE_READDIR, node, IN(fuse_read_in, .fh = fh, .offset = offset, .size = 100),
		     NONE) &&
	       reply_length) {
		ck_assert_uint_le(reply_length, 100);
		offset = entry->off;
		snprintf(name, sizeof(name), "%.*s", (int)entry->namelen, entry->name);
		ck_assert_int_eq(call(FUSE_RMDIR, node, NONE, TEXT(name)),
				 *name == '.' ? -EINVAL : 0);
	}
	ck_assert_int_eq(call(FUSE_RMDIR, FUSE_ROOT_ID, NONE, TEXT("directory")), 0);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, start_bridge, stop_bridge);
	tcase_add_loop_test(tests, impossible_length_ends_only_the_stream, 0, 4);
	tcase_add_test(tests, inner_lengths_and_handles_are_checked);
	tcase_add_test(tests, each_operation_checks_its_handle);
	tcase_add_test(tests, requests_for_the_wrong_kind_of_file_are_refused);
	tcase_add_test(tests, a_file_that_the_board_has_removed_is_stale);
	tcase_add_test(tests, a_removed_directory_is_not_mistaken_for_its_successor);
	tcase_add_test(tests, an_open_file_without_a_name_can_be_changed);
	tcase_add_test(tests, a_rename_that_changes_nothing_keeps_the_node);
	tcase_add_loop_test(tests, name_is_one_step_down, 0, 5);
	tcase_add_test(tests, links_on_the_board_are_not_followed);
	tcase_add_test(tests, flags_and_errors_have_the_wires_numbers);
	tcase_add_test(tests, nodes_follow_an_exchange);
	tcase_add_test(tests, node_lasts_until_every_lookup_is_forgotten);
	tcase_add_test(tests, idle_names_make_way_and_open_files_do_not);
	tcase_add_test(tests, names_in_use_are_refused_past_the_limit);
	tcase_add_test(tests, listing_skips_nothing_while_it_is_emptied);
}
