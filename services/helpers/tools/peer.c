/* Connections to other processes on the board. */
#include "services/helpers/tools/peer.h"

#include <errno.h>
#include <sys/time.h>
#include <unistd.h>

#include "adbd/base/address.h"
#include "adbd/base/io.h"

#define CONNECT_TIMEOUT_SECONDS 30

int peer_connect(const char *name)
{
	const struct timeval timeout = { .tv_sec = CONNECT_TIMEOUT_SECONDS };
	struct address address;
	int error = address_from_path(&address, name), fd;

	if (error)
		return error;
	fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	if (connect(fd, &address.any, address.length) < 0)
		error = -errno;
	else if (!socket_peer_is_us(fd))
		error = -EPERM;
	if (error)
		close(fd);
	return error ? error : fd;
}
