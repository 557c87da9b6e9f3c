/* What the tests of forwarding and debugging share. Any step that goes wrong fails the test. */
#pragma once

#include "adbd/base/address.h"
#include "selftest/wire/fixture.h"

/* A port of 127.0.0.1, where 0 picks one; or a path, or @NAME. */
struct address sockets_loopback(uint16_t port);
struct address sockets_local(const char *path);

/* These return blocking sockets. The first listens unless it is for datagrams, and updates the
 * port. */
int sockets_serve(struct address *address, int type);
int sockets_accept(int server);
/* Returns -errno where nobody listens. */
int sockets_dial(const struct address *address, int type);

/* A checked fixture: starts this daemon, in a network with abstract names of the test's own. */
extern struct fixture sockets_daemon;
void sockets_set_up(void);
void sockets_tear_down(void);

/* A link to it, which the fixture frees. */
struct host_link *sockets_host(const struct host_options *options);

/* Stops the daemon, so that what is sent meanwhile reaches it all at once; and continues it. */
void sockets_hold_daemon(void);
void sockets_release_daemon(void);

/* Asserts that a service answers with exactly this, and closes. */
void sockets_ask(struct host_link *host, const char *destination, const char *answer);

/* Asserts that the next WRTE holds exactly this. */
void sockets_expect(struct host_stream *stream, const char *text);

/* Asserts that `text` crosses from the stream to the socket, and back. */
void sockets_assert_joined(struct host_stream *stream, int fd, const char *text);

/* Waits until the daemon has just so many descriptors. */
void sockets_await_fds(size_t count);
