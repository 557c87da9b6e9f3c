/* Descriptor and small-file helpers. */
#include "adbd/base/io.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/text.h"

static unsigned int grown_pipe_size = LARGE_PIPE_SIZE;

union fd_control {
	struct cmsghdr header;
	char space[CMSG_SPACE(sizeof(int))];
};

void close_fd(int *fd)
{
	int saved_errno = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved_errno;
}

static bool close_listed_fds(int first)
{
	DIR *directory = opendir("/proc/self/fd");
	const struct dirent *entry;
	uint64_t fd;

	if (!directory)
		return false;
	while ((entry = readdir(directory))) {
		if (parse_number(entry->d_name, INT_MAX, &fd) == 0 && (int)fd >= first &&
		    (int)fd != dirfd(directory))
			close((int)fd);
	}
	closedir(directory);
	return true;
}

void close_fds_from(int first)
{
#ifdef SYS_close_range
	if (syscall(SYS_close_range, first, ~0U, 0) == 0)
		return;
#endif
	/* Before Linux 5.9. */
	if (close_listed_fds(first))
		return;
	for (long fd = sysconf(_SC_OPEN_MAX) - 1; fd >= first; fd--)
		close((int)fd);
}

void occupy_standard_descriptors(void)
{
	int fd;

	do {
		fd = open("/dev/null", O_RDWR);
		if (fd < 0)
			fd = open("/", O_RDONLY);
	} while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

void raise_descriptor_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

int set_nonblocking(int fd, bool on)
{
	int value = on;

	return ioctl(fd, FIONBIO, &value) < 0 ? -errno : 0;
}

void set_grown_pipe_size(unsigned int size)
{
	grown_pipe_size = size;
}

bool grow_pipe(int fd)
{
	return fcntl(fd, F_SETPIPE_SZ, grown_pipe_size) >= 0 || errno != EBADF;
}

int socket_type_of(int fd)
{
	int type = 0;
	socklen_t size = sizeof(type);

	getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size);
	return type;
}

struct ucred socket_peer(int fd)
{
	struct ucred peer = { .uid = (uid_t)-1, .gid = (gid_t)-1 };
	socklen_t size = sizeof(peer);

	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size);
	return peer;
}

bool socket_peer_is_us(int fd)
{
	uid_t uid = socket_peer(fd).uid;

	return uid == 0 || uid == geteuid();
}

int flush_fd(int fd)
{
	return fsync(fd) == 0 || errno == EINVAL ? 0 : -errno;
}

int write_all(int fd, const void *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t count = write(fd, (const char *)data + done, length - done);

		if (count < 0 && errno != EINTR)
			return -errno;
		if (count == 0)
			return -EIO;
		if (count > 0)
			done += (size_t)count;
	}
	return 0;
}

ssize_t read_all(int fd, void *data, size_t length)
{
	size_t done = 0;

	while (done < length) {
		ssize_t count = read(fd, (char *)data + done, length - done);

		if (count < 0 && errno != EINTR)
			return -errno;
		if (count == 0)
			break;
		if (count > 0)
			done += (size_t)count;
	}
	return (ssize_t)done;
}

int read_to_end(int fd, struct buffer *content, size_t limit)
{
	const size_t step = 4 * KIB;

	for (size_t total = 0; total <= limit;) {
		uint8_t *end = buffer_reserve(content, step);
		ssize_t count = end ? read_all(fd, end, step) : -ENOMEM;

		if (count <= 0)
			return (int)count;
		content->length += (size_t)count;
		total += (size_t)count;
	}
	return -EFBIG;
}

int read_whole_file(const char *path, struct buffer *content, size_t limit)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	int error = fd < 0 ? -errno : read_to_end(fd, content, limit);

	close_fd(&fd);
	return error;
}

int read_first_line(const char *path, char *line, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	const char *trimmed;
	ssize_t count;

	line[0] = '\0';
	if (fd < 0)
		return -errno;
	count = read_all(fd, line, size - 1);
	close(fd);
	line[count < 0 ? 0 : count] = '\0';
	line[strcspn(line, "\n")] = '\0';
	trimmed = text_trim(line);
	memmove(line, trimmed, strlen(trimmed) + 1);
	return count < 0 ? (int)count : 0;
}

bool await_input(int fd, uint64_t deadline_ms)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };
	uint64_t now = clock_ms();

	return now < deadline_ms && poll(&input, 1, (int)(deadline_ms - now)) > 0;
}

static struct msghdr fd_message(struct iovec *data, union fd_control *control)
{
	memset(control, 0, sizeof(*control));
	return (struct msghdr){
		.msg_iov = data,
		.msg_iovlen = 1,
		.msg_control = control,
		/* Not the padded size, which has room for a second descriptor. */
		.msg_controllen = CMSG_LEN(sizeof(int)),
	};
}

int send_fd(int socket_fd, int fd)
{
	char byte = 0;
	struct iovec data = { .iov_base = &byte, .iov_len = 1 };
	union fd_control control;
	struct msghdr message = fd_message(&data, &control);

	control.header.cmsg_level = SOL_SOCKET;
	control.header.cmsg_type = SCM_RIGHTS;
	control.header.cmsg_len = CMSG_LEN(sizeof(fd));
	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	return sendmsg(socket_fd, &message, MSG_NOSIGNAL) < 0 ? -errno : 0;
}

int receive_fd(int socket_fd)
{
	char byte;
	struct iovec data = { .iov_base = &byte, .iov_len = 1 };
	union fd_control control;
	struct msghdr message = fd_message(&data, &control);
	int fd;

	if (recvmsg(socket_fd, &message, MSG_CMSG_CLOEXEC) < 0)
		return -errno;
	if (control.header.cmsg_type != SCM_RIGHTS ||
	    control.header.cmsg_len != CMSG_LEN(sizeof(fd)))
		return message.msg_flags & MSG_CTRUNC ? -EMFILE : -EPIPE;
	memcpy(&fd, CMSG_DATA(&control.header), sizeof(fd));
	return fd;
}

void *private_pages_new(size_t size)
{
	void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (pages == MAP_FAILED)
		return NULL;
	madvise(pages, size, MADV_DONTFORK);
	/* Neighbouring buffers merge, and one touched byte could then cost a whole huge page. */
	madvise(pages, size, MADV_NOHUGEPAGE);
	return pages;
}

void private_pages_free(void *pages, size_t size)
{
	if (pages)
		munmap(pages, size);
}
