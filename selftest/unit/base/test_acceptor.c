/* Closing a listener of which a copy lives on, as one does in a child that was just forked. */
#include <errno.h>
#include <unistd.h>

#include "adbd/base/acceptor.h"
#include "selftest/unit/suite.h"

START_TEST(the_port_is_free_at_once_unless_the_socket_was_borrowed)
{
	const bool borrowed = _i;
	struct acceptor acceptor;
	struct address address;
	int fd, copy;

	ck_assert_int_eq(loop_open(), 0);
	address_from_ip(&address, "127.0.0.1", 0);
	fd = address_listen(&address, SOCK_STREAM);
	ck_assert_int_eq(address_of_socket(&address, fd), 0);
	copy = dup(fd);
	ck_assert_int_eq(acceptor_start(&acceptor, fd, NULL), 0);
	acceptor.borrowed = borrowed;
	acceptor_close(&acceptor);
	fd = address_listen(&address, SOCK_STREAM);
	ck_assert_int_eq(fd < 0 ? fd : 0, borrowed ? -EADDRINUSE : 0);
	close(copy);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, the_port_is_free_at_once_unless_the_socket_was_borrowed, 0, 2);
}
