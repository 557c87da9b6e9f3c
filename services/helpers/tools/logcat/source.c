/* Chooses a log, and reads those that are lines of text: a file, a device or a command's output. */
#include "services/helpers/tools/logcat/source.h"

#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "services/helpers/tools/lines.h"
#include "services/helpers/tools/process.h"

#define FILE_POLL_MS 200

struct text_log {
	struct log_source source;
	void (*parse)(struct log_entry *entry, char *line);
	/* A path; or commands that print the log, and that print it and then follow it. */
	const char *path;
	const char *dump[8], *follow[8];
};

/* A line is known by its hash, and by how many lines like it came before. */
struct place {
	uint64_t hash, occurrence;
};

/* One pass over a log. */
struct pass {
	const struct text_log *log;
	void (*visit)(struct pass *pass, char *line);
	/* Lines so far, with the one being visited. */
	uint64_t count;
	struct place mark;
	/* How often the mark's line has come, and the count when it last did. */
	uint64_t marks_seen, mark_count;
	uint64_t last_hash;
	/* For the pass that prints. */
	const struct log_range *range;
	const struct pass *survey;
};

void log_source_wait(int fd, int timeout_ms)
{
	struct pollfd watched[] = { { .fd = STDOUT_FILENO }, { .fd = fd, .events = POLLIN } };

	if (fflush(stdout) != 0 ||
	    (poll(watched, ARRAY_SIZE(watched), timeout_ms) > 0 && watched[0].revents))
		exit(EXIT_FAILURE);
}

static void visit_lines(struct pass *pass, struct lines *lines, bool at_end)
{
	for (char *line; (line = lines_next(lines, at_end));) {
		/* The kernel indents the properties that follow a record. */
		if (!*line || (*line == ' ' && pass->log->parse == entry_from_kernel))
			continue;
		pass->count++;
		pass->last_hash = text_hash(line);
		if (pass->visit)
			pass->visit(pass, line);
		if (pass->last_hash == pass->mark.hash &&
		    pass->marks_seen < pass->mark.occurrence) {
			pass->marks_seen++;
			pass->mark_count = pass->count;
		}
	}
}

/* Waits at the end of a file. Returns the descriptor to go on with, which rotation changes. */
static int await_file(const char *path, int fd)
{
	struct stat opened, named;
	int next;

	log_source_wait(-1, FILE_POLL_MS);
	if (fstat(fd, &opened) < 0 || stat(path, &named) < 0)
		return fd;
	if (opened.st_size < lseek(fd, 0, SEEK_CUR))
		lseek(fd, 0, SEEK_SET);
	/* The old file is read to its end first. */
	if (opened.st_ino == named.st_ino || opened.st_size > lseek(fd, 0, SEEK_CUR))
		return fd;
	next = open(path, O_RDONLY | O_CLOEXEC);
	if (next < 0)
		return fd;
	close(fd);
	return next;
}

static int open_log(const struct text_log *log, bool follow, pid_t *pid)
{
	int fd;

	if (log->path) {
		fd = open(log->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
		if (fd < 0)
			err(EXIT_FAILURE, "cannot read %s", log->path);
		return fd;
	}
	fd = process_open(pid, process_exec, follow ? log->follow : log->dump, 0);
	set_nonblocking(fd, follow);
	return fd;
}

static void run_pass(struct pass *pass, bool follow)
{
	const struct text_log *log = pass->log;
	struct lines lines = { 0 };
	pid_t pid = 0;
	int fd = open_log(log, follow, &pid);

	for (;;) {
		ssize_t count = lines_fill(&lines, fd);

		/* The kernel's EPIPE says that records were overwritten before their turn. */
		if (count > 0 || count == -EPIPE)
			visit_lines(pass, &lines, false);
		else if (count < 0 && count != -EAGAIN)
			errx(EXIT_FAILURE, "cannot read the log: %s", strerror((int)-count));
		else if (follow && count == -EAGAIN)
			log_source_wait(fd, -1);
		else if (follow && log->path)
			fd = await_file(log->path, fd);
		else
			break;
	}
	visit_lines(pass, &lines, true);
	lines_free(&lines);
	close(fd);
	if (pid && process_wait(pid) != 0)
		errx(EXIT_FAILURE, "%s failed", log->dump[0]);
}

/* A ring buffer may lose lines after the survey, so this pass looks for the mark again. */
static void print_line(struct pass *pass, char *line)
{
	const struct pass *survey = pass->survey;
	const struct log_range *range = pass->range;
	struct log_entry entry;

	if (pass->count <= survey->mark_count && pass->marks_seen < survey->marks_seen)
		return;
	if (range->last_count != LOG_ALL_ENTRIES &&
	    (pass->count > survey->count ? !range->follow
					 : survey->count - pass->count >= range->last_count))
		return;
	pass->log->parse(&entry, line);
	if (entry.time >= range->since)
		range->take(&entry);
}

/* A first pass finds where to start, so that no lines need be held in memory. */
static void read_text(const struct log_source *source, const struct log_range *range)
{
	struct pass survey = { .log = container_of(source, const struct text_log, source) };
	struct pass printing = { survey.log, print_line, .range = range, .survey = &survey };
	char *rest;

	survey.mark.hash = strtoull(range->mark, &rest, 16);
	survey.mark.occurrence = strtoull(rest, NULL, 10);
	printing.mark = survey.mark;
	if (*range->mark || range->last_count != LOG_ALL_ENTRIES)
		run_pass(&survey, false);
	run_pass(&printing, range->follow);
}

static void mark_text(const struct log_source *source, char mark[LOG_MARK_SIZE])
{
	struct pass first = { .log = container_of(source, const struct text_log, source) };
	struct pass second = first;

	run_pass(&first, false);
	second.mark = (struct place){ first.last_hash, UINT64_MAX };
	run_pass(&second, false);
	snprintf(mark, LOG_MARK_SIZE, "%" PRIx64 " %" PRIu64, first.last_hash, second.marks_seen);
}

#define JOURNALCTL "journalctl", "--boot", "--all", "--lines=all", "--output=short-iso-precise"

static const struct text_log journalctl = { { "journalctl", true, read_text, mark_text },
					    entry_from_syslog,
					    .dump = { JOURNALCTL, "--quiet" },
					    .follow = { JOURNALCTL, "--quiet", "--follow" } };
static const struct text_log logread = { { "logread", false, read_text, mark_text },
					 entry_from_syslog,
					 .dump = { "logread" },
					 .follow = { "logread", "-F" } };
static const struct text_log files[] = {
	{ { "syslog", false, read_text, mark_text }, entry_from_syslog, .path = "/var/log/syslog" },
	{ { "messages", false, read_text, mark_text },
	  entry_from_syslog,
	  .path = "/var/log/messages" },
};
static const struct text_log kmsg = { { "kmsg", true, read_text, mark_text },
				      entry_from_kernel,
				      .path = "/dev/kmsg" };
static const struct text_log dmesg = { { "dmesg", true, read_text, mark_text },
				       entry_from_kernel,
				       .dump = { "dmesg", "-r" },
				       .follow = { "dmesg", "-r", "-w" } };

/* dmesg can do without the device, which may be missing or closed to this user. */
const struct log_source *kernel_log_source(void)
{
	return access(kmsg.path, R_OK) == 0 || !program_exists("dmesg") ? &kmsg.source
									: &dmesg.source;
}

/* BusyBox has the command even when its syslogd keeps no ring. */
static bool logread_works(void)
{
	return program_exists("logread") &&
	       process_wait(process_start(process_exec, logread.dump, -1, PROCESS_HIDE_ERRORS)) ==
		       0;
}

const struct log_source *system_log_source(void)
{
	const struct log_source *journal;

	if (access("/run/systemd/journal", F_OK) == 0) {
		if ((journal = journal_source()))
			return journal;
		if (program_exists("journalctl"))
			return &journalctl.source;
	}
	if (logread_works())
		return &logread.source;
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		if (access(files[i].path, R_OK) == 0)
			return &files[i].source;
		if (errno == EACCES)
			warnx("this user may not read %s, and so sees only part of the log",
			      files[i].path);
	}
	return kernel_log_source();
}
