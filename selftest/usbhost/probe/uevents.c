/* Stands in for udev on the virtual board: without it, libusb sees no device come or go. */
#include <errno.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <sys/socket.h>

#include "selftest/usbhost/probe/probe.h"

#define KERNEL_GROUP 1
#define UDEV_GROUP 2

/* libudev also understands the kernel's own format. */
void probe_relay_uevents(char **arguments UNUSED)
{
	const struct sockaddr_nl kernel = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_GROUP };
	const struct sockaddr_nl udev = { .nl_family = AF_NETLINK, .nl_groups = UDEV_GROUP };
	int fd = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT);
	char message[4096];

	if (fd < 0 || bind(fd, (const struct sockaddr *)&kernel, sizeof(kernel)) < 0)
		must(-errno, "listen for uevents");
	printf("relaying\n");
	fflush(stdout);
	for (;;) {
		ssize_t length = recv(fd, message, sizeof(message), 0);

		if (length > 0)
			sendto(fd, message, (size_t)length, 0, (const struct sockaddr *)&udev,
			       sizeof(udev));
	}
}
