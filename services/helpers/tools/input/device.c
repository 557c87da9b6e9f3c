/* The process that keeps a uinput device, and the way to it. */
#include "services/helpers/tools/input/device.h"

#include <err.h>
#include <fcntl.h>
#include <libevdev/libevdev-uinput.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "adbd/base/address.h"
#include "adbd/base/clock.h"
#include "adbd/base/io.h"
#include "services/helpers/tools/peer.h"
#include "services/helpers/tools/process.h"

#define IDLE_MS (10 * 60 * 1000)
/* How long to wait for a program to open a new device, and then for it to get ready. */
#define READER_TIMEOUT_MS 3000
#define SETTLE_MS 300
#define CONNECT_ATTEMPTS 5
#define TRACKING_ID_MAX 65535
/* A screen of 16 cm. Without a resolution, libinput takes it for one of 32 m. */
#define UNITS_PER_MM 200
#define LISTENER_FD 3

struct event {
	int type, code, value;
};

struct keeper {
	enum device_kind kind;
	int listener;
};

static const char *const kind_names[] = { "keyboard", "touchscreen" };

/* Buttons (BTN_*) are left out, or programs would take the keyboard for a mouse or joystick. */
bool device_has_key(int code)
{
	const char *name =
		code > 0 ? libevdev_event_code_get_name(EV_KEY, (unsigned int)code) : NULL;

	return name && code < KEY_MAX && strncmp(name, "KEY_", strlen("KEY_")) == 0;
}

static void describe_keyboard(struct libevdev *description)
{
	for (int code = 0; code < KEY_MAX; code++) {
		if (device_has_key(code))
			libevdev_enable_event_code(description, EV_KEY, (unsigned int)code, NULL);
	}
}

/* It speaks both the multi-touch protocol and the older one, as real screens do. */
static void describe_touchscreen(struct libevdev *description)
{
	static const int axes[][2] = { { ABS_X, TOUCH_MAX },
				       { ABS_Y, TOUCH_MAX },
				       { ABS_MT_SLOT, 1 },
				       { ABS_MT_POSITION_X, TOUCH_MAX },
				       { ABS_MT_POSITION_Y, TOUCH_MAX },
				       { ABS_MT_TRACKING_ID, TRACKING_ID_MAX } };

	libevdev_enable_property(description, INPUT_PROP_DIRECT);
	libevdev_enable_event_code(description, EV_KEY, BTN_TOUCH, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(axes); i++) {
		const struct input_absinfo axis = { .maximum = axes[i][1],
						    .resolution = axes[i][1] == TOUCH_MAX
									  ? UNITS_PER_MM
									  : 0 };

		libevdev_enable_event_code(description, EV_ABS, (unsigned int)axes[i][0], &axis);
	}
}

static struct libevdev_uinput *create_device(enum device_kind kind)
{
	int fd = open("/dev/uinput", O_RDWR | O_CLOEXEC), error;
	struct libevdev *description;
	struct libevdev_uinput *device;
	char name[32];

	if (fd < 0 && (errno == ENOENT || errno == ENODEV))
		errx(EXIT_FAILURE, "there is no /dev/uinput: load the kernel's uinput module");
	if (fd < 0 || !(description = libevdev_new()))
		err(EXIT_FAILURE, "cannot open /dev/uinput");
	snprintf(name, sizeof(name), "adbd %s", kind_names[kind]);
	libevdev_set_name(description, name);
	libevdev_set_id_bustype(description, BUS_VIRTUAL);
	if (kind == DEVICE_KEYBOARD)
		describe_keyboard(description);
	else
		describe_touchscreen(description);
	error = libevdev_uinput_create_from_device(description, fd, &device);
	libevdev_free(description);
	if (error)
		errx(EXIT_FAILURE, "cannot make a %s: %s", kind_names[kind], strerror(-error));
	return device;
}

/* Returns the change in the number of programs that have the node open. */
static int count_opens(int watch, const char *node)
{
	_Alignas(struct inotify_event) char events[4 * KIB];
	ssize_t length = read(watch, events, sizeof(events));
	int change = 0;

	for (ssize_t at = 0; at < length;) {
		const struct inotify_event *event = (const void *)(events + at);

		if (event->len && strcmp(event->name, node) == 0)
			change += event->mask & IN_OPEN ? 1 : -1;
		at += (ssize_t)(sizeof(*event) + event->len);
	}
	return change;
}

/*
 * Waits until a program keeps the new node open, unlike udev, which opens it only briefly. The
 * console gets keys without opening it, so the wait has a limit.
 */
static void await_reader(int watch, const char *path)
{
	struct pollfd opened = { .fd = watch, .events = POLLIN };
	uint64_t deadline = clock_ms() + READER_TIMEOUT_MS;
	const char *node = path ? strrchr(path, '/') + 1 : "";
	int readers = 0;

	while (clock_ms() < deadline) {
		if (poll(&opened, 1, SETTLE_MS) > 0)
			readers += count_opens(watch, node);
		else if (readers > 0)
			return;
	}
}

/* The kernel drops the release of what is not pressed. */
static void release_all(const struct libevdev_uinput *device, enum device_kind kind)
{
	if (kind == DEVICE_TOUCHSCREEN)
		libevdev_uinput_write_event(device, EV_ABS, ABS_MT_TRACKING_ID, -1);
	for (unsigned int code = 0; code < KEY_MAX; code++) {
		if (kind == DEVICE_KEYBOARD || code == BTN_TOUCH)
			libevdev_uinput_write_event(device, EV_KEY, code, 0);
	}
	libevdev_uinput_write_event(device, EV_SYN, SYN_REPORT, 0);
}

/* One byte tells the command that its turn has come. */
static void serve_command(const struct libevdev_uinput *device, enum device_kind kind, int fd)
{
	struct event event;

	if (!socket_peer_is_us(fd) || send(fd, "", 1, MSG_NOSIGNAL) < 0)
		return;
	while (recv(fd, &event, sizeof(event), 0) == sizeof(event))
		libevdev_uinput_write_event(device, (unsigned int)event.type,
					    (unsigned int)event.code, event.value);
	release_all(device, kind);
}

static int run_keeper(const void *data)
{
	const struct keeper *keeper = data;
	struct pollfd commands = { .fd = dup2(keeper->listener, LISTENER_FD), .events = POLLIN };
	struct libevdev_uinput *device;
	int watch;

	close_fds_from(LISTENER_FD + 1);
	watch = inotify_init1(IN_CLOEXEC);
	inotify_add_watch(watch, "/dev/input", IN_OPEN | IN_CLOSE);
	device = create_device(keeper->kind);
	/* Nothing of the adb shell may stay open, or it would not end. */
	dup2(STDOUT_FILENO, STDERR_FILENO);
	if (setsid() < 0 || chdir("/") < 0)
		return EXIT_FAILURE;
	await_reader(watch, libevdev_uinput_get_devnode(device));
	close_fd(&watch);
	while (poll(&commands, 1, IDLE_MS) > 0) {
		int fd = accept(commands.fd, NULL, NULL);

		if (fd >= 0)
			serve_command(device, keeper->kind, fd);
		close_fd(&fd);
	}
	libevdev_uinput_destroy(device);
	return EXIT_SUCCESS;
}

/* Returns its process, or 0 if another command was quicker. */
static pid_t start_keeper(enum device_kind kind, const char *name)
{
	struct keeper keeper = { .kind = kind };
	struct address address;
	pid_t pid;

	address_from_path(&address, name);
	keeper.listener = address_listen(&address, SOCK_SEQPACKET);
	if (keeper.listener < 0)
		return 0;
	pid = process_start(run_keeper, &keeper, -1, PROCESS_MAY_OUTLIVE);
	close(keeper.listener);
	return pid;
}

int device_open(enum device_kind kind)
{
	char name[64], turn;

	snprintf(name, sizeof(name), "@adbd-%s-%u", kind_names[kind], (unsigned int)geteuid());
	/* A keeper may be just leaving, or another command just starting one. */
	for (int attempt = 0; attempt < CONNECT_ATTEMPTS; attempt++) {
		pid_t started = start_keeper(kind, name);
		int fd = peer_connect(name);

		if (fd >= 0 && recv(fd, &turn, 1, 0) == 1)
			return fd;
		/* Our own keeper failed, and has printed the reason. */
		if (started)
			exit(EXIT_FAILURE);
		if (fd == -EPERM)
			errx(EXIT_FAILURE, "another user has taken the socket %s", name);
		close_fd(&fd);
		poll(NULL, 0, SETTLE_MS);
	}
	errx(EXIT_FAILURE, "cannot reach the %s at %s", kind_names[kind], name);
}

void device_send(int device, int type, int code, int value)
{
	const struct event event = { type, code, value };

	if (send(device, &event, sizeof(event), MSG_NOSIGNAL) < 0)
		err(EXIT_FAILURE, "the device has gone");
}

void device_close(int device)
{
	char nothing;

	shutdown(device, SHUT_WR);
	recv(device, &nothing, 1, 0);
	close(device);
}
