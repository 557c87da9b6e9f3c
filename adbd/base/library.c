/* Loads a library by its name, or else from the files that it had when the daemon started. */
#include "adbd/base/library.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"

/* A mapping that is never read. Unlike a descriptor, it reaches every fork and no other program. */
struct spare {
	struct spare *older;
	enum library library;
	const void *bytes;
	size_t size;
	dev_t device;
	ino_t inode;
	char path[];
};

#define SONAME(name, purpose) SONAME_##name,

static const char *const sonames[] = { LIBRARIES(SONAME) };
static void *handles[LIBRARY_COUNT];
static struct spare *newest_spare;

uint32_t libraries_missing;

void library_keep_spare(enum library library, const char *path)
{
	struct spare *spare = malloc(sizeof(*spare) + strlen(path) + 1);
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	void *bytes = MAP_FAILED;
	struct stat status;

	if (spare && fd >= 0 && fstat(fd, &status) == 0)
		bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	close_fd(&fd);
	if (bytes == MAP_FAILED) {
		free(spare);
		return;
	}
	*spare = (struct spare){ .older = newest_spare,
				 .library = library,
				 .bytes = bytes,
				 .size = (size_t)status.st_size,
				 .device = status.st_dev,
				 .inode = status.st_ino };
	memcpy(spare->path, path, strlen(path) + 1);
	newest_spare = spare;
}

static bool is_replaced(const struct spare *spare)
{
	struct stat status;

	return stat(spare->path, &status) < 0 || status.st_dev != spare->device ||
	       status.st_ino != spare->inode;
}

static void *open_copy(const struct spare *spare)
{
	/* The loader takes a path that it has seen for the same file, so each has more slashes. */
	static int copies;
	int fd = (int)syscall(SYS_memfd_create, "adbd-library", 0);
	void *handle = NULL;
	char path[256];

	snprintf(path, sizeof(path), "/proc/self/fd/%*s%d", ++copies, "", fd);
	for (char *blank; (blank = strchr(path, ' '));)
		*blank = '/';
	if (fd >= 0 && write_all(fd, spare->bytes, spare->size) == 0)
		handle = dlopen(path, RTLD_NOW);
	close_fd(&fd);
	return handle;
}

/* A file that two libraries need is kept only for the first, so those before it are loaded too. */
static void *open_spares(enum library wanted)
{
	void *handle = NULL;

	for (enum library each = 0; each <= wanted; each++) {
		handle = NULL;
		for (const struct spare *spare = newest_spare; spare; spare = spare->older) {
			if (spare->library != each || handles[each])
				continue;
			handle = is_replaced(spare) ? NULL : dlopen(spare->path, RTLD_NOW);
			if (!handle)
				handle = open_copy(spare);
		}
		if (handle)
			handles[each] = handle;
	}
	return handle;
}

bool library_is_loaded(enum library library)
{
	return !LOADS_ON_DEMAND || !*sonames[library] || handles[library];
}

const char *library_load_latest(enum library library)
{
	static char problem[256];

	if (!LOADS_ON_DEMAND || library_is_loaded(library))
		return NULL;
	handles[library] = dlopen(sonames[library], RTLD_NOW);
	if (handles[library])
		return NULL;
	text_copy(problem, sizeof(problem), dlerror());
	return !library_is_missing(library) && open_spares(library) ? NULL : problem;
}

const char *library_load(enum library library)
{
	for (const struct spare *spare = newest_spare; spare && !library_is_loaded(library);
	     spare = spare->older) {
		if (spare->library <= library && is_replaced(spare)) {
			open_spares(library);
			break;
		}
	}
	return library_load_latest(library);
}

void *library_function(enum library library, const char *name, void **address)
{
	const char *problem;

	if (*address)
		return *address;
	problem = library_load(library);
	*address = problem ? NULL : dlsym(handles[library], name);
	if (*address)
		return *address;
	log_error("cannot call %s: %s", name, problem ? problem : dlerror());
	_exit(EXIT_NO_LIBRARY);
}
