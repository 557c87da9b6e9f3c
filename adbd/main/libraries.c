/* Finds out at the start whether the libraries that are loaded on demand are there, and where. */
#include <elf.h>
#include <link.h>
#include <sys/socket.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/process/child.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"

#define MISSING "%s needs a library that cannot be loaded: %s"
#define PURPOSE(name, purpose) purpose,

static const char *const purposes[] = { LIBRARIES(PURPOSE) };

#if LOADS_ON_DEMAND
/* As ldd does not show them, this names them for packagers, in systemd's form of ELF note. */
static const struct {
	Elf32_Nhdr header;
	char owner[4];
	char json[sizeof(DLOPEN_NOTE)];
} note __attribute__((used, aligned(4), section(".note.dlopen"))) = {
	{ sizeof(note.owner), sizeof(note.json), 0x407c0c0a }, "FDO", DLOPEN_NOTE
};
#endif

/* For each library, the probe sends a path for each file that came with it, and then the result. */
struct record {
	bool is_result;
	/* A result is empty, or what is wrong. */
	char text[1024];
};

static void send_record(bool is_result, const char *text)
{
	struct record record = { .is_result = is_result };

	text_copy(record.text, sizeof(record.text), text ? text : "");
	write_all(STDOUT_FILENO, &record, sizeof(record));
}

struct walk {
	size_t seen, known;
};

static int send_if_new(struct dl_phdr_info *file, size_t size UNUSED, void *data)
{
	struct walk *walk = data;

	if (walk->seen++ >= walk->known)
		send_record(false, file->dlpi_name);
	return 0;
}

/* In a child, as libcrypto cannot be unloaded. */
static int probe(const void *data UNUSED)
{
	struct walk walk = { .known = SIZE_MAX };

	dl_iterate_phdr(send_if_new, &walk);
	for (enum library each = 0; each < LIBRARY_COUNT; each++) {
		const char *problem = library_load(each);

		walk = (struct walk){ .known = walk.seen };
		dl_iterate_phdr(send_if_new, &walk);
		send_record(true, problem);
	}
	return 0;
}

/* Returns what library_load() does. Without a probe, the library is loaded here for good. */
static const char *hear_probe(int fd, enum library library, struct record *record)
{
	while (fd >= 0 && read_all(fd, record, sizeof(*record)) == sizeof(*record)) {
		if (record->is_result)
			return *record->text ? record->text : NULL;
		library_keep_spare(library, record->text);
	}
	return library_load(library);
}

/* Only a missing libcrypto stops the daemon. Any other library costs only what it is for. */
static int start(void)
{
	static const struct child_spec spec = { .name = "libraries",
						.identity = CHILD_UNCHANGED,
						.input = -1,
						.output = CHILD_JOINED,
						.main = probe };
	int fd = child_start_joined(NULL, &spec, SOCK_STREAM);
	struct record record;

	for (enum library each = 0; each < LIBRARY_COUNT; each++) {
		const char *problem = hear_probe(fd, each, &record);

		if (!problem)
			continue;
		libraries_missing |= 1U << each;
		(each == LIBCRYPTO ? log_error : log_warning)(MISSING, purposes[each], problem);
	}
	close_fd(&fd);
	return library_is_missing(LIBCRYPTO) ? -ENOENT : 0;
}

static int check(void)
{
	int faults = 0;

	for (enum library each = 0; each < LIBRARY_COUNT; each++) {
		const char *problem = library_load(each);

		if (problem)
			faults += say_problem(MISSING ". Install it.", purposes[each], problem);
	}
	return faults;
}

const struct module libraries_module = { .start = start, .check = check };
