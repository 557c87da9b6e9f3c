/* Reads /proc/meminfo, and the memory controller of either version of cgroups. */
#include "adbd/base/memory.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "config.h"

/* The figures that matter come early in each file. */
#define TEXT_SIZE 2048
/* The kernel calls its caches of inodes and names reclaimable, but some MB are always in use. */
#define PINNED_SLAB_KIB (16 * KIB)

struct controller {
	/* What precedes the group's path in /proc/self/cgroup. */
	const char *marker;
	const char *mount;
	const char *limit, *usage;
	/* In memory.stat. */
	const char *active_files, *inactive_files;
};

static const struct controller controllers[] = {
	{ ":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes",
	  "\ntotal_active_file ", "\ntotal_inactive_file " },
	{ "\n0::", "/sys/fs/cgroup", "memory.max", "memory.current", "\nactive_file ",
	  "\ninactive_file " },
};

/* Puts a newline first, so that every line follows one. A missing file reads as empty. */
static void read_text(const char *directory, const char *name, char text[TEXT_SIZE])
{
	char path[PATH_MAX];
	ssize_t count = 0;
	int fd = -1;

	if (snprintf(path, sizeof(path), "%s/%s", directory, name) < (int)sizeof(path))
		fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd >= 0)
		count = read_all(fd, text + 1, TEXT_SIZE - 2);
	close_fd(&fd);
	text[0] = '\n';
	text[count > 0 ? count + 1 : 1] = '\0';
}

static uint64_t number_after(const char *text, const char *label, uint64_t otherwise)
{
	const char *found = strstr(text, label);
	uint64_t number;
	char *end;

	if (!found)
		return otherwise;
	found += strlen(label);
	number = strtoull(found, &end, 10);
	return end == found ? otherwise : number;
}

static struct memory measure_machine(const char *root)
{
	char text[TEXT_SIZE];
	uint64_t total, available, pinned;

	read_text(root, "proc/meminfo", text);
	total = number_after(text, "\nMemTotal:", 0);
	if (!total)
		return (struct memory){ UINT64_MAX, UINT64_MAX };
	/* Before Linux 3.14 the kernel makes no estimate. */
	available = number_after(text, "\nMemFree:", 0) + number_after(text, "\nActive(file):", 0) +
		    number_after(text, "\nInactive(file):", 0);
	available = number_after(text, "\nMemAvailable:", available) +
		    number_after(text, "\nSwapFree:", 0);
	pinned = min_size(number_after(text, "\nSReclaimable:", 0), PINNED_SLAB_KIB);
	return (struct memory){ total * KIB, available > pinned ? (available - pinned) * KIB : 0 };
}

static void narrow_to_group(struct memory *memory, const struct controller *controller,
			    const char *directory)
{
	char text[TEXT_SIZE];
	uint64_t limit, used, room, slab;

	read_text(directory, controller->limit, text);
	limit = number_after(text, "\n", UINT64_MAX);
	/* Version 1 writes "no limit" as a number just below 2^63. */
	if (limit >= UINT64_MAX / 4)
		return;
	read_text(directory, controller->usage, text);
	used = number_after(text, "\n", 0);
	read_text(directory, "memory.stat", text);
	room = limit + number_after(text, controller->active_files, 0) +
	       number_after(text, controller->inactive_files, 0);
	slab = number_after(text, "\nslab_reclaimable ", 0);
	if (slab > PINNED_SLAB_KIB * KIB)
		room += slab - PINNED_SLAB_KIB * KIB;
	room = room > used ? room - used : 0;
	if (limit < memory->total)
		memory->total = limit;
	if (room < memory->available)
		memory->available = room;
}

/* Any ancestor may have the tightest limit. In a container only the topmost may be visible. */
static void narrow_to_ancestors(struct memory *memory, const struct controller *controller,
				const char *root, const char *group)
{
	char path[PATH_MAX];
	size_t top = strlen(root) + strlen(controller->mount);

	snprintf(path, sizeof(path), "%s%s%.*s/", root, controller->mount,
		 (int)strcspn(group, "\n"), group);
	for (char *slash; (slash = strrchr(path + top, '/'));) {
		*slash = '\0';
		narrow_to_group(memory, controller, path);
	}
}

struct memory memory_measure(const char *root)
{
	struct memory memory = measure_machine(root);
	char groups[TEXT_SIZE];

	if (CONFIG_ADBD_SMALL)
		return memory;
	read_text(root, "proc/self/cgroup", groups);
	for (size_t i = 0; i < ARRAY_SIZE(controllers); i++) {
		const char *line = strstr(groups, controllers[i].marker);

		if (line) {
			narrow_to_ancestors(&memory, &controllers[i], root,
					    text_after(line, controllers[i].marker));
			break;
		}
	}
	return memory;
}
