/* Opens a FunctionFS instance, and does its I/O with libaio. */
#include "gadget/functionfs.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "adbd/base/bytes.h"
#include "adbd/base/io.h"
#include "gadget/controller.h"
#include "gadget/descriptors.h"

#define FUNCTIONFS_MAGIC 0xa647361
/* Without O_NONBLOCK, submitting to a disabled endpoint sleeps. */
#define OPEN_FLAGS (O_CLOEXEC | O_NONBLOCK)
/* One connection's requests, and those of the one before it. */
#define CONTEXT_SIZE (2 * ENDPOINTS_MAX_BATCH)
#define PACKET_SIZE_MASK 0x7ff

static struct functionfs *function_of(struct endpoints *endpoints)
{
	return container_of(endpoints, struct functionfs, endpoints);
}

static int read_events(struct endpoints *endpoints, struct usb_functionfs_event *events,
		       size_t room)
{
	ssize_t count = read(function_of(endpoints)->control.fd, events, room * sizeof(*events));

	return count < 0 ? -errno : (int)((size_t)count / sizeof(*events));
}

/* A call in the direction opposite to the data stage's is what stalls it. */
static int stall(struct endpoints *endpoints, const struct usb_ctrlrequest *setup)
{
	int fd = function_of(endpoints)->control.fd;
	char none = 0;
	ssize_t count = setup->bRequestType & USB_DIR_IN ? read(fd, &none, 0) : write(fd, &none, 0);

	return count < 0 ? -errno : 0;
}

static int packet_size(struct endpoints *endpoints)
{
	const struct functionfs *function = function_of(endpoints);
	struct usb_endpoint_descriptor descriptor = { 0 };

	/* Older 64-bit kernels do not offer this call to 32-bit programs. */
	if (ioctl(function->out, FUNCTIONFS_ENDPOINT_DESC, &descriptor) < 0)
		return errno == ENOTTY ? controller_packet_size(function->controller) : -errno;
	return get_le16((const uint8_t *)&descriptor.wMaxPacketSize) & PACKET_SIZE_MASK;
}

static int submit(struct endpoints *endpoints, struct request **requests, size_t count)
{
	struct functionfs *function = function_of(endpoints);
	struct iocb *controls[ENDPOINTS_MAX_BATCH];

	for (size_t i = 0; i < count; i++) {
		struct request *request = requests[i];

		controls[i] = &request->control;
		if (request->is_write)
			io_prep_pwrite(controls[i], function->in, request->data, request->length,
				       0);
		else
			io_prep_pread(controls[i], function->out, request->data, request->length,
				      0);
		io_set_eventfd(controls[i], function->completions.fd);
	}
	return io_submit(function->context, (long)count, controls);
}

static int reap(struct endpoints *endpoints, struct request **requests, size_t room)
{
	static struct io_event events[ENDPOINTS_MAX_BATCH];
	struct timespec no_wait = { 0 };
	int count = io_getevents(function_of(endpoints)->context, 0, (long)room, events, &no_wait);

	for (int i = 0; i < count; i++) {
		requests[i] = container_of(events[i].obj, struct request, control);
		requests[i]->result = (int)events[i].res;
	}
	return count;
}

static int cancel(struct endpoints *endpoints, struct request *request)
{
	struct io_event unused;

	return io_cancel(function_of(endpoints)->context, &request->control, &unused);
}

static int write_blob(int fd, const uint8_t *blob, size_t length)
{
	if (write(fd, blob, length) >= 0)
		return 0;
	/* This is what a function that has its descriptors already says. */
	return errno == ESRCH ? -EBUSY : -errno;
}

static int open_control(struct functionfs *function, int directory,
			enum descriptors_dialect dialect)
{
	uint8_t blob[DESCRIPTORS_MAX_SIZE];
	int fd, error;

	/* Only closing it makes the kernel forget a blob that it refused. */
	close_fd(&function->control.fd);
	fd = function->control.fd = openat(directory, "ep0", O_RDWR | OPEN_FLAGS);
	if (fd < 0)
		return -errno;
	if (flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
		return -EALREADY;
	error = write_blob(fd, blob, descriptors_encode(blob, dialect));
	return error ? error : write_blob(fd, blob, descriptors_encode_strings(blob));
}

static int open_bulk(struct functionfs *function, int directory)
{
	int error;

	function->out = openat(directory, "ep1", O_RDONLY | OPEN_FLAGS);
	if (function->out < 0)
		return -errno;
	function->in = openat(directory, "ep2", O_WRONLY | OPEN_FLAGS);
	if (function->in < 0)
		return -errno;
	function->completions.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (function->completions.fd < 0)
		return -errno;
	error = io_setup(CONTEXT_SIZE, &function->context);
	/* Edge-triggered, so that the counter never has to be read. */
	return error ? error : watch_set(&function->completions, EPOLLIN | EPOLLET);
}

int functionfs_open(struct functionfs *function, int directory, const char *controller)
{
	static const struct endpoints_ops ops = { read_events, stall, packet_size,
						  submit,      reap,  cancel };
	int error = -EINVAL;

	*function = (struct functionfs){
		.endpoints.ops = &ops,
		.control.fd = -1,
		.completions.fd = -1,
		.out = -1,
		.in = -1,
		.controller = controller,
	};
	for (int dialect = 0; dialect < DESCRIPTORS_DIALECTS && error == -EINVAL; dialect++)
		error = open_control(function, directory, (enum descriptors_dialect)dialect);
	if (!error)
		error = open_bulk(function, directory);
	if (!error)
		error = watch_set(&function->control, EPOLLIN);
	if (error)
		functionfs_close(function, false);
	return error;
}

void functionfs_close(struct functionfs *function, bool leave_requests)
{
	if (function->context && !leave_requests)
		io_destroy(function->context);
	function->context = NULL;
	watch_close(&function->completions);
	close_fd(&function->in);
	close_fd(&function->out);
	watch_close(&function->control);
}

bool functionfs_is_mounted(const char *path)
{
	struct statfs status;

	return statfs(path, &status) == 0 && status.f_type == FUNCTIONFS_MAGIC;
}
