/* adbctl: shows and changes the state of a running adbd. The daemon interprets the commands. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/address.h"
#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/key/keyfile.h"
#include "adbd/key/revocation.h"
#include "adbd/protocol/control.h"

#define KEY_FILE_LIMIT (64 * MIB)

static const char *socket_path = CONTROL_DEFAULT_PATH;

static int connect_to(const char *path)
{
	struct address address;
	int error = address_from_path(&address, path);
	int fd;

	if (error)
		return error;
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd >= 0 && connect(fd, &address.any, address.length) < 0)
		close_fd(&fd);
	return fd < 0 ? -errno : fd;
}

static void explain_connect_error(const char *path, int error)
{
	const char *advice = "";

	if (error == -ENOENT || error == -ECONNREFUSED)
		advice = "; is adbd running, and with this --control?";
	else if (error == -EACCES)
		advice = "; run adbctl as the daemon's user, who is usually root";
	fprintf(stderr, "adbctl: cannot reach %s: %s%s\n", path, strerror(-error), advice);
}

/* Returns the request's length, or 0 after saying what is wrong. */
static size_t encode_request(char *request, const char *const *words)
{
	size_t length = 0;

	for (; *words; words++) {
		size_t size = strlen(*words) + 1;

		if (size == 1 || size >= CONTROL_MAX_REQUEST - length) {
			fprintf(stderr, "adbctl: %s\n",
				size == 1 ? "an argument is empty" : "the command is too long");
			return 0;
		}
		memcpy(request + length, *words, size);
		length += size;
	}
	request[length] = '\0';
	return length + 1;
}

static enum control_status print_reply(FILE *reply)
{
	char *line = NULL;
	size_t size = 0;
	int status = -1;

	while (status < 0 && getline(&line, &size, reply) > 0) {
		if (line[0] == CONTROL_MARK_STATUS)
			status = (int)strtol(line + 1, NULL, 10);
		else if (line[0] == CONTROL_MARK_ERROR)
			fprintf(stderr, "adbctl: %s", line + 1);
		else if (fputs(line + 1, stdout) < 0 || fflush(stdout) != 0)
			break;
	}
	free(line);
	if (status >= 0)
		return (enum control_status)status;
	fprintf(stderr, "adbctl: %s\n",
		ferror(stdout) ? "cannot write the output"
			       : "the daemon hung up before it answered");
	return CONTROL_FAILED;
}

/* Runs a command, given as words that end with NULL, and prints the reply or what went wrong. */
static enum control_status run_command(const char *const *words)
{
	char request[CONTROL_MAX_REQUEST];
	size_t length = encode_request(request, words);
	enum control_status status;
	FILE *reply;
	int fd;

	if (!length)
		return CONTROL_USAGE;
	fd = connect_to(socket_path);
	reply = fd < 0 ? NULL : fdopen(fd, "r");
	if (!reply) {
		explain_connect_error(socket_path, fd < 0 ? fd : -errno);
		close_fd(&fd);
		return CONTROL_FAILED;
	}
	/* If this fails, the daemon has turned us away, and its reply says why. */
	send(fd, request, length, MSG_NOSIGNAL);
	status = print_reply(reply);
	fclose(reply);
	return status;
}

static const char usage[] =
	"Usage: adbctl [--control PATH] COMMAND\n"
	"Shows and changes the state of a running adbd.\n"
	"\n"
	"  status [--json]                 controllers, hosts, their keys and streams\n"
	"  pending [--json]                hosts that wait for approval\n"
	"  approve [--once] FINGERPRINT    let a waiting host in, and trust its key\n"
	"  deny FINGERPRINT                leave a waiting host unauthorized\n"
	"  keys [list] [--json]            the trusted keys\n"
	"  keys add FILE|-|LINE            trust the keys, authorities or grants in a file\n"
	"  keys remove FINGERPRINT         stop trusting a key, and drop its hosts\n"
	"  keys revoke FILE|-|LINE         add keys, fingerprints or grants to revoked-keys\n"
	"  keys reload                     read the key files again\n"
	"  clock [--json | reset]          the date by which keys expire; reset its floor\n"
	"  pair [--port N] [--code TEXT]   wait for `adb pair`\n"
	"  pair [--port N] --qr TEXT       the same, with the text of an IDE's QR code\n"
	"  trace on|off                    log every packet, without its data\n"
	"\n"
	"  --control PATH                  the daemon's socket (default: " CONTROL_DEFAULT_PATH
	")\n"
	"  --help, --version\n"
	"\n"
	"A FINGERPRINT is a key's SHA-256 or MD5 one, or at least its first 8 digits.\n";

/* The sending of one file of keys or revocations. */
struct upload {
	struct keyfile_visitor visitor;
	const char *name;
	unsigned int keys, failures;
};

static int on_key(struct keyfile_visitor *visitor, const struct key_line *line)
{
	struct upload *upload = container_of(visitor, struct upload, visitor);
	const char *const words[] = { "keys", "add", line->text, NULL };

	upload->keys++;
	return run_command(words) == CONTROL_OK ? 0 : -ECANCELED;
}

static void on_bad_line(struct keyfile_visitor *visitor, unsigned int number, const char *problem)
{
	struct upload *upload = container_of(visitor, struct upload, visitor);

	fprintf(stderr, "adbctl: %s:%u: %s\n", upload->name, number, problem);
	upload->failures++;
}

/* Whether an argument that names no readable file is meant as a line of one. */
static bool is_line(const char *argument)
{
	struct revocation revocation;

	return strlen(argument) > NAME_MAX || strstr(argument, " AAAA") ||
	       !revocation_parse(&revocation, argument);
}

/* One bad line does not hold up the others. */
static int send_revocations(struct textfile *file, struct upload *upload)
{
	char text[REVOCATION_LINE_SIZE];
	const char *line = NULL;

	while ((line = revocation_next(file, line))) {
		const char *const words[] = { "keys", "revoke", text, NULL };
		struct revocation revocation;
		const char *problem = revocation_parse(&revocation, line);

		if (problem) {
			on_bad_line(&upload->visitor, file->line_number, problem);
			continue;
		}
		revocation_format(&revocation, text);
		upload->keys++;
		if (run_command(words) != CONTROL_OK)
			return -ECANCELED;
	}
	return 0;
}

static int read_source(struct textfile *file, const char *source, const char **name)
{
	bool is_stdin = strcmp(source, "-") == 0;
	int fd = is_stdin ? dup(STDIN_FILENO) : open(source, O_RDONLY | O_CLOEXEC);
	int error = fd < 0 ? -errno : textfile_read(file, fd, KEY_FILE_LIMIT);

	close_fd(&fd);
	*name = is_stdin ? "standard input" : source;
	if (!error || !is_line(source))
		return error;
	*name = "the argument";
	return textfile_decode(file, (const uint8_t *)source, strlen(source));
}

/* The file is read here, with the caller's rights and directory, and only its keys are sent. */
static enum control_status send_keys(const char *source, bool to_revoke)
{
	struct upload upload = { .visitor = { .key = on_key, .bad_line = on_bad_line } };
	struct textfile file = { 0 };
	int error = read_source(&file, source, &upload.name);

	if (!error)
		error = to_revoke ? send_revocations(&file, &upload)
				  : keyfile_parse(&file, &upload.visitor);
	textfile_free(&file);
	if (error && error != -ECANCELED)
		fprintf(stderr, "adbctl: %s: %s\n", upload.name, strerror(-error));
	else if (!upload.keys && !upload.failures)
		fprintf(stderr, "adbctl: %s: there is no key in it\n", upload.name);
	return error || upload.failures || !upload.keys ? CONTROL_FAILED : CONTROL_OK;
}

/* Takes --control out of `argv`, wherever it stands. Returns how many words remain, or -1. */
static int take_socket_path(char **argv)
{
	int kept = 0;

	for (char **each = argv; *each; each++) {
		if (text_after(*each, "--control="))
			socket_path = strchr(*each, '=') + 1;
		else if (strcmp(*each, "--control") != 0)
			argv[kept++] = *each;
		else if (!(socket_path = *++each))
			return -1;
	}
	argv[kept] = NULL;
	return kept;
}

int main(int argc, char **argv)
{
	char **words = argv + 1;
	int count = argc > 0 ? take_socket_path(words) : 0;

	if (count <= 0) {
		fputs(usage, stderr);
		return CONTROL_USAGE;
	}
	if (text_list_has("--help -h help", words[0]) || strcmp(words[count - 1], "--help") == 0)
		return fputs(usage, stdout) < 0;
	if (strcmp(words[0], "--version") == 0)
		return puts("adbctl " ADBD_VERSION) < 0;
	if (count == 3 && strcmp(words[0], "keys") == 0 && text_list_has("add revoke", words[1]))
		return (int)send_keys(words[2], strcmp(words[1], "revoke") == 0);
	return (int)run_command((const char *const *)words);
}
