/* Descriptor and small-file helpers. They return 0 or a count, or -errno. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/types.h>

#include "adbd/base/buffer.h"

/* Whether a call failed for want of memory or descriptors, and so may work later. */
static inline bool is_shortage(int error)
{
	return error == -ENOMEM || error == -EMFILE || error == -ENFILE;
}

/* Closes *fd unless it is negative, and sets it to -1. Keeps errno. */
void close_fd(int *fd);

/* Closes every descriptor from `first` up. */
void close_fds_from(int first);

/* Opens any of 0, 1 and 2 that is closed. Otherwise a socket could become one, and get the log. */
void occupy_standard_descriptors(void);

/* Raises the limit on open descriptors as far as the process may. */
void raise_descriptor_limit(void);

int set_nonblocking(int fd, bool on);

/* The largest pipe that any user may have: the default of /proc/sys/fs/pipe-max-size. */
#define LARGE_PIPE_SIZE 1048576U

/* Grows a pipe to that size, or to what set_grown_pipe_size() said. False if `fd` is no pipe. */
bool grow_pipe(int fd);
void set_grown_pipe_size(unsigned int size);

/* SOCK_*, or 0 for anything that is no socket. */
int socket_type_of(int fd);

/* Who is at the other end of a unix socket. If that is unknown, its pid is 0 and its ids are -1. */
struct ucred socket_peer(int fd);

/* Whether that is root or our own user. */
bool socket_peer_is_us(int fd);

static inline bool socket_type_has_messages(int type)
{
	return type == SOCK_DGRAM || type == SOCK_SEQPACKET;
}

/* Like fsync(), but succeeds on what cannot be flushed, such as some file systems' directories. */
int flush_fd(int fd);

/* These two block, so the loop may use them only on files. read_all() is short only at the end. */
int write_all(int fd, const void *data, size_t length);
ssize_t read_all(int fd, void *data, size_t length);

/* These append the rest of `fd`, or a file, to `content`. More than `limit` bytes is -EFBIG. */
int read_to_end(int fd, struct buffer *content, size_t limit);
int read_whole_file(const char *path, struct buffer *content, size_t limit);

/* For when the loop does not run: whether `fd` has input, or has ended, by that clock_ms(). */
bool await_input(int fd, uint64_t deadline_ms);

/* Reads the first line of a file such as those in /sys, trimmed, and cut to fit. */
int read_first_line(const char *path, char *line, size_t size);

/* Sends one descriptor over a unix socket, with a single zero byte as the data. */
int send_fd(int socket_fd, int fd);

/* Returns the descriptor that send_fd() sent, close-on-exec; -EPIPE if none came. */
int receive_fd(int socket_fd);

/*
 * Zeroed memory for payloads, or NULL. It becomes resident only as it is used, and forked children
 * do not inherit it, which keeps it from them and makes fork cheaper.
 */
void *private_pages_new(size_t size);
void private_pages_free(void *pages, size_t size);
