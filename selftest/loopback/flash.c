/* adb-loopback flash: writes an image through bootloader:control. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "selftest/loopback/command.h"
#include "selftest/loopback/progress.h"

#define CHUNK_SIZE (256 * KIB)

struct flash {
	const char *name, *path;
	int fd;
	uint64_t size;
	struct host_stream *control;
	struct progress progress;
	char verdict[HOST_FAILURE_SIZE];
	size_t verdict_length;
};

/* Takes what the device has said so far. Returns whether it has said anything, or closed. */
static bool has_spoken(struct flash *flash)
{
	struct pollfd link_only;
	ssize_t count;

	host_poll(flash->control->link, &link_only, 1, 0);
	count = host_stream_try_read(flash->control, flash->verdict, 1);
	flash->verdict_length = count > 0;
	return count != -EAGAIN;
}

/* Stops early if the device speaks, as that can only be a refusal. */
static int send_image(struct flash *flash)
{
	static uint8_t chunk[CHUNK_SIZE];
	struct buffer command = { 0 };
	int error = buffer_printf(&command, "flash_%s,%" PRIu64 ",", flash->name, flash->size);

	if (!error)
		error = host_stream_write(flash->control, command.data, command.length);
	buffer_free(&command);
	for (uint64_t left = flash->size; left && !error;) {
		size_t length = left < CHUNK_SIZE ? (size_t)left : CHUNK_SIZE;

		if (has_spoken(flash))
			return 0;
		if (read_all(flash->fd, chunk, length) != (ssize_t)length)
			return host_fail(flash->control->link, -EIO,
					 "cannot read all of %s; the target is partly written",
					 flash->path);
		error = host_stream_write(flash->control, chunk, length);
		progress_add(&flash->progress, length);
		left -= length;
	}
	return error ? error : host_stream_write(flash->control, "\n", 1);
}

static int read_verdict(struct flash *flash)
{
	const char *reason;

	while (!strchr(flash->verdict, '\n') &&
	       flash->verdict_length < sizeof(flash->verdict) - 1) {
		int error = host_stream_read_all(flash->control,
						 flash->verdict + flash->verdict_length++, 1);

		if (error)
			return error;
	}
	if (strcmp(flash->verdict, "okay\n") == 0)
		return 0;
	reason = text_after(text_trim(flash->verdict), "fail,");
	return host_fail(flash->control->link, -EREMOTEIO, "%s", reason ? reason : flash->verdict);
}

static int flash_image(struct flash *flash, struct host_link *link)
{
	int error;

	flash->control = loopback_open(link, "bootloader:control");
	if (!flash->control)
		return EXIT_FAILURE;
	progress_start(&flash->progress);
	progress_begin_file(&flash->progress, flash->name, flash->size);
	error = send_image(flash);
	if (!error || error == -EPIPE)
		error = read_verdict(flash);
	if (error)
		progress_fail(&flash->progress, flash->name, host_strerror(link, error));
	else
		flash->progress.files++;
	host_stream_close(flash->control);
	return progress_finish(&flash->progress, "flashed");
}

/* The size goes first on the wire, so it must be known. Returns NULL, or what is wrong. */
static const char *open_image(struct flash *flash)
{
	struct stat status;
	off_t size;

	flash->fd = open(flash->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (flash->fd < 0 || fstat(flash->fd, &status) < 0)
		return strerror(errno);
	if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		return "expected a file or a block device";
	size = lseek(flash->fd, 0, SEEK_END);
	flash->size = (uint64_t)size;
	return size < 0 || lseek(flash->fd, 0, SEEK_SET) < 0 ? strerror(errno) : NULL;
}

static int run_flash(int argc UNUSED, char **argv)
{
	struct flash flash = { .name = argv[1], .path = argv[2] };
	struct host_link *link;
	const char *problem;
	int status;

	if (!*flash.name || strpbrk(flash.name, ",\n")) {
		log_error("%s: expected a target's name, with no comma or newline", flash.name);
		return EXIT_USAGE;
	}
	problem = open_image(&flash);
	if (problem)
		log_error("%s: %s", flash.path, problem);
	link = problem ? NULL : loopback_connect();
	status = link ? flash_image(&flash, link) : EXIT_FAILURE;
	host_link_free(link);
	close_fd(&flash.fd);
	return status;
}

const struct command flash_command = {
	.name = "flash",
	.arguments = "NAME FILE",
	.summary = "write an image to the target that the board's settings call NAME",
	.min_arguments = 2,
	.max_arguments = 2,
	.run = run_flash,
};
