/* logcat: Android's command line, over the journal, else syslog, else the kernel's log. */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/text.h"
#include "services/helpers/tools/logcat/filter.h"
#include "services/helpers/tools/logcat/format.h"
#include "services/helpers/tools/logcat/source.h"
#include "services/helpers/tools/process.h"
#include "services/helpers/tools/property_store.h"
#include "services/helpers/tools/tools.h"

#define OPTION_PID 256
#define MARK_NAME_SIZE 64

enum buffers {
	BUFFER_MAIN = 1,
	/* The fatal entries of the main one. */
	BUFFER_CRASH = 2,
	BUFFER_KERNEL = 4,
	/* "all" is the main one, but clearing it clears every buffer. */
	BUFFER_ALL = 8,
	/* Buffers that only Android has, such as events. Tools ask for them beside others. */
	BUFFER_ABSENT = 16,
};

/* Android Studio looks for "epoch" in this. */
static const char usage[] =
	"usage: logcat [OPTION...] [TAG[:PRIORITY]...]\n"
	"  -d             print the log and exit, rather than follow it\n"
	"  -T COUNT|TIME  start at the last COUNT entries, or at '[YYYY-]MM-DD HH:MM:SS.mmm'\n"
	"                 or SECONDS.mmm\n"
	"  -t COUNT|TIME  the same with -d\n"
	"  -m COUNT       exit after printing COUNT entries\n"
	"  -s             show only the tags named\n"
	"  -e EXPRESSION  show only messages that match\n"
	"  --pid=PID      show only that process\n"
	"  -b BUFFER,...  main, system, default, all, crash, kernel\n"
	"  -v FORMAT,...  " FORMAT_LAYOUTS ";\n"
	"                 with any of " FORMAT_MODIFIERS "\n"
	"  -B             print in Android's binary form\n"
	"  -c             hide all that has been logged so far from logcat; nothing is erased\n";

static struct log_filter filter;
static struct log_format format;
static struct log_range range = { .last_count = LOG_ALL_ENTRIES, .follow = true };
static int buffers;
static bool clearing, binary;
static uint64_t entries_left = UINT64_MAX;
/* The kernel's log is read beside the system's, which may repeat it. */
static bool two_sources;

static void choose_buffer(const char *name)
{
	if (text_list_has("main system", name))
		buffers |= BUFFER_MAIN;
	else if (strcmp(name, "default") == 0)
		buffers |= BUFFER_MAIN | BUFFER_CRASH;
	else if (strcmp(name, "all") == 0)
		buffers |= BUFFER_MAIN | BUFFER_CRASH | BUFFER_ALL;
	else if (strcmp(name, "crash") == 0)
		buffers |= BUFFER_CRASH;
	else if (strcmp(name, "kernel") == 0)
		buffers |= BUFFER_KERNEL;
	else if (text_list_has("events radio security stats", name))
		buffers |= BUFFER_ABSENT;
	else
		errx(EXIT_FAILURE, LACKS "the buffer %s; it has main, crash and kernel", name);
}

static void choose_format(const char *word)
{
	if (!format_choose(&format, word))
		errx(EXIT_FAILURE,
		     LACKS "the format %s; it has " FORMAT_LAYOUTS ", " FORMAT_MODIFIERS, word);
}

static void for_each_word(char *list, void (*take)(const char *word))
{
	for (const char *word; (word = strsep(&list, ", "));)
		take(word);
}

static void choose_start(const char *text)
{
	if (parse_number(text, INT64_MAX, &range.last_count) < 0 &&
	    !entry_parse_time(text, &range.since))
		errx(EXIT_FAILURE, "-t and -T need a number of entries or a time, not '%s'", text);
}

static uint64_t number_for(const char *option, const char *text)
{
	uint64_t number;

	if (parse_number(text, UINT32_MAX, &number) < 0)
		errx(EXIT_FAILURE, "%s needs a number, not '%s'", option, text);
	return number;
}

static void take_option(int option, const char *word)
{
	switch (option) {
	case 'B':
		binary = true;
		break;
	case 'b':
		for_each_word(optarg, choose_buffer);
		break;
	case 'c':
		clearing = true;
		break;
	case 'd':
		range.follow = false;
		break;
	case 'e':
		filter_set_expression(&filter, optarg);
		break;
	case 'h':
		fputs(usage, stdout);
		exit(EXIT_SUCCESS);
	case 'm':
		entries_left = number_for("-m", optarg);
		break;
	case 's':
		filter.lowest = PRIORITY_SILENT;
		break;
	case 't':
	case 'T':
		range.follow &= option == 'T';
		choose_start(optarg);
		break;
	case 'v':
		for_each_word(optarg, choose_format);
		break;
	case OPTION_PID:
		filter.has_pid = *optarg;
		filter.pid = *optarg ? (unsigned int)number_for("--pid", optarg) : 0;
		break;
	case ':':
		if (optopt == OPTION_PID)
			errx(EXIT_FAILURE, "--pid needs a value");
		errx(EXIT_FAILURE, "-%c needs a value", optopt);
	default:
		if (optopt)
			errx(EXIT_FAILURE, LACKS "the option -%c; see logcat --help", optopt);
		errx(EXIT_FAILURE, LACKS "the option %s; see logcat --help", word);
	}
}

static void parse_arguments(int argc, char **argv)
{
	static const struct option options[] = {
		{ "binary", no_argument, NULL, 'B' },
		{ "buffer", required_argument, NULL, 'b' },
		{ "clear", no_argument, NULL, 'c' },
		{ "format", required_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{ "max-count", required_argument, NULL, 'm' },
		{ "pid", required_argument, NULL, OPTION_PID },
		{ "regex", required_argument, NULL, 'e' },
		{ 0 },
	};
	const char *default_rules = getenv("ANDROID_LOG_TAGS");
	int option;

	while ((option = getopt_long(argc, argv, ":Bb:cde:hm:st:T:v:", options, NULL)) != -1)
		take_option(option, argv[optind - 1]);
	if (optind == argc && default_rules)
		filter_add_rules(&filter, default_rules);
	while (optind < argc)
		filter_add_rules(&filter, argv[optind++]);
	if (binary)
		format.layout = LAYOUT_BINARY;
	if (!buffers)
		choose_buffer("default");
	if (buffers == BUFFER_ABSENT)
		errx(EXIT_FAILURE, LACKS "that buffer; it has main, crash and kernel");
}

/* Marks are properties, so that they need no file, and last as long as the daemon runs. */
static const char *mark_name(char *name, const char *buffer, const struct log_source *source)
{
	snprintf(name, MARK_NAME_SIZE, "adbd.logcat.%s.%s", buffer, source->name);
	return name;
}

static void clear_buffer(const char *buffer, const struct log_source *source)
{
	char name[MARK_NAME_SIZE], mark[LOG_MARK_SIZE];
	const char *problem;

	source->mark(source, mark);
	problem = property_store_set(mark_name(name, buffer, source), mark);
	if (problem)
		errx(EXIT_FAILURE, "cannot keep the mark for -c: %s", problem);
}

/* Not access(): dmesg_restrict refuses the open whatever the mode of the device says. */
static bool may_read_kernel(void)
{
	FILE *device = fopen("/dev/kmsg", "re");

	return device && fclose(device) == 0;
}

static void clear_buffers(void)
{
	if (buffers & (BUFFER_MAIN | BUFFER_CRASH)) {
		const struct log_source *source = system_log_source();

		if (buffers & BUFFER_MAIN)
			clear_buffer("main", source);
		if (buffers & BUFFER_CRASH)
			clear_buffer("crash", source);
	}
	if (buffers & BUFFER_KERNEL || (buffers & BUFFER_ALL && may_read_kernel()))
		clear_buffer("kernel", kernel_log_source());
}

static void print_entry(const struct log_entry *entry)
{
	if (!filter_passes(&filter, entry))
		return;
	format_print(&format, entry);
	/* Two processes then share the output, and must not cut into each other's entries. */
	if (two_sources)
		fflush(stdout);
	if (ferror(stdout))
		err(EXIT_FAILURE, "cannot write the output");
	if (--entries_left == 0)
		exit(EXIT_SUCCESS);
}

static void print_system_entry(const struct log_entry *entry)
{
	bool is_kernel = strcmp(entry->tag, "kernel") == 0;
	bool wanted = buffers & BUFFER_MAIN || entry->priority == PRIORITY_FATAL;

	if (is_kernel && buffers & BUFFER_KERNEL ? !two_sources : wanted)
		print_entry(entry);
}

static void read_buffer(const char *buffer, const struct log_source *source,
			void (*take)(const struct log_entry *entry))
{
	char name[MARK_NAME_SIZE];

	property_store_get(mark_name(name, buffer, source), range.mark, sizeof(range.mark));
	range.take = take;
	source->read(source, &range);
}

static int read_kernel(const void *data UNUSED)
{
	read_buffer("kernel", kernel_log_source(), print_entry);
	return EXIT_SUCCESS;
}

static void read_buffers(void)
{
	const struct log_source *source;

	if (!(buffers & (BUFFER_MAIN | BUFFER_CRASH))) {
		read_kernel(NULL);
		return;
	}
	source = system_log_source();
	two_sources = buffers & BUFFER_KERNEL && !source->has_kernel;
	if (two_sources && range.follow)
		process_start(read_kernel, NULL, STDOUT_FILENO, 0);
	else if (two_sources)
		read_kernel(NULL);
	read_buffer(buffers & BUFFER_MAIN ? "main" : "crash", source, print_system_entry);
}

int logcat_main(int argc, char **argv)
{
	parse_arguments(argc, argv);
	if (clearing)
		clear_buffers();
	else if (entries_left)
		read_buffers();
	return EXIT_SUCCESS;
}
