/* The process that cleans up after a killed sync service. */
#include "services/sync/sweeper.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"

struct slot {
	/* Set last, since half a name would be some other file's. */
	atomic_int in_use;
	char name[SWEEPER_NAME_SIZE];
};

static struct slot *slots;
static pid_t sweeper_pid;
/* Nothing is written to it: the sweeper waits for it to be closed. */
static int lifeline = -1;

static _Noreturn void sweep_at_end_of(int fd)
{
	char byte;

	prctl(PR_SET_NAME, "adbd:sweeper");
	setsid();
	dup2(fd, STDIN_FILENO);
	close_fds_from(STDOUT_FILENO);
	read_all(STDIN_FILENO, &byte, 1);
	for (size_t i = 0; i < SWEEPER_MAX_NAMES; i++) {
		if (slots[i].in_use)
			unlink(slots[i].name);
	}
	_exit(EXIT_SUCCESS);
}

/* If this fails, pushes go on, and only a kill can leave a name behind. */
static void start_sweeper(void)
{
	sigset_t all, before;
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return;
	/* It must outlive a signal that every process gets, as at shutdown. */
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &before);
	sweeper_pid = fork();
	if (sweeper_pid == 0)
		sweep_at_end_of(ends[0]);
	sigprocmask(SIG_SETMASK, &before, NULL);
	close(ends[0]);
	lifeline = ends[1];
}

const char *sweeper_add(const char *name)
{
	if (!slots) {
		void *table = mmap(NULL, SWEEPER_MAX_NAMES * sizeof(*slots), PROT_READ | PROT_WRITE,
				   MAP_SHARED | MAP_ANONYMOUS, -1, 0);

		if (table == MAP_FAILED)
			return NULL;
		slots = table;
		start_sweeper();
	}
	for (struct slot *slot = slots; slot < slots + SWEEPER_MAX_NAMES; slot++) {
		if (!slot->in_use && text_copy(slot->name, sizeof(slot->name), name)) {
			slot->in_use = true;
			return slot->name;
		}
	}
	return NULL;
}

void sweeper_remove(const char *copy)
{
	if (copy)
		container_of(copy, struct slot, name)->in_use = false;
}

void sweeper_stop(void)
{
	close_fd(&lifeline);
	if (sweeper_pid > 0)
		waitpid(sweeper_pid, NULL, 0);
}
