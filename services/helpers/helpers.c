/*
 * The daemon's side of the stand-ins for Android's tools: puts them in the services' PATH, passes
 * their settings on, and holds the properties.
 */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adbd/base/acceptor.h"
#include "adbd/base/io.h"
#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/identity/identity.h"
#include "adbd/monitor/socket/listener.h"
#include "adbd/monitor/state.h"
#include "adbd/process/child.h"
#include "adbd/process/environment.h"
#include "adbd/process/login.h"
#include "adbd/session/service.h"
#include "adbd/settings/module.h"
#include "config.h"
#include "paths.h"
#include "services/helpers/property_protocol.h"

#define INSTALLED_DIR ADBD_LIBEXECDIR "/adbd"
/* Makes `adb install` stream its file to cmd, and not push it to /data/local/tmp. */
#define STREAMED_INSTALL "cmd"
/* Makes `adb remount` and the verity commands run programs, and so give an exit status. */
#define REMOUNT_IN_SHELL ",remount_shell"

/* In the state directory. */
#define PERSISTENT_FILE "properties"
#define MAX_CALLERS 32
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-@:"
/* Two bytes more than the longest, so that a request that was cut to fit is still too long. */
#define REQUEST_SIZE (PROPERTY_NAME_MAX + PROPERTY_VALUE_MAX + 3)

/* The first row whose prefix a name has decides who may set it. */
static const struct {
	const char *prefix;
	bool root_may;
	const char *refusal;
} reserved[] = {
	{ "ro.", false, "it is read-only" },
	{ "init.svc.", false, "it is read-only" },
	{ "service.adb.root", false, "use `adb root` or `adb unroot`" },
	{ "service.adb.tcp.port", false, "use `adb tcpip` or `adb usb`" },
	{ "ctl.", false, "it is an order to Android's init, which does not run here" },
	{ "sys.powerctl", false, "use `adb reboot`" },
	{ "service.adb.", true, "only root may" },
	{ "persist.adb.", true, "only root may" },
	{ "sys.usb.", true, "only root may" },
	{ "persist.sys.usb.", true, "only root may" },
};

static const char *helper_dir;
static const char *installer;
static const char *properties_file;
static char features[sizeof(STREAMED_INSTALL REMOUNT_IN_SHELL)];

static struct acceptor acceptor = { .watch.fd = -1 };
static struct watch callers[MAX_CALLERS];
static uid_t configured_uid;
/* A NAME=VALUE line for each property that has been set. */
static struct buffer store;

/* The change that a child is writing to the disk. It takes effect once that has succeeded. */
static struct {
	struct child child;
	int caller;
	char request[REQUEST_SIZE];
} saving = { .caller = -1 };

static void reply(int fd, const char *text)
{
	send(fd, text, strlen(text), MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* Returns the length of the line that `request` would replace, or 0, and sets where it starts. */
static size_t find_line(const struct buffer *lines, const char *request, size_t *start)
{
	size_t prefix = strcspn(request, "=") + 1, length;

	for (*start = 0; *start < lines->length; *start += length) {
		const uint8_t *line = lines->data + *start;
		const uint8_t *end = memchr(line, '\n', lines->length - *start);

		length = end ? (size_t)(end - line) + 1 : lines->length - *start;
		if (length >= prefix && memcmp(line, request, prefix) == 0)
			return length;
	}
	return 0;
}

static int apply(struct buffer *lines, const char *request)
{
	size_t start, length = find_line(lines, request, &start);

	if (strchr(request, '=')[1] && buffer_printf(lines, "%s\n", request) < 0)
		return -ENOMEM;
	lines->length -= length;
	if (length)
		memmove(lines->data + start, lines->data + start + length, lines->length - start);
	return 0;
}

static int read_persistent(struct buffer *lines)
{
	int error = state_read(PERSISTENT_FILE, lines, PROPERTY_STORE_MAX);

	if (error)
		buffer_free(lines);
	else if (lines->length && lines->data[lines->length - 1] != '\n')
		error = buffer_append(lines, "\n", 1);
	return error == -ENOENT ? 0 : error;
}

static int compose_persistent(struct buffer *lines, const void *request)
{
	int error = read_persistent(lines);

	return error ? error : apply(lines, request);
}

static int run_save(const void *request)
{
	int error = state_update(PERSISTENT_FILE, compose_persistent, request);

	if (error)
		dprintf(STDOUT_FILENO, "cannot save in %s: %s", state_directory(),
			state_strerror(error));
	return error != 0;
}

static void on_saved(struct child *child UNUSED, int status)
{
	if (WIFEXITED(status) && WEXITSTATUS(status) == 0)
		reply(saving.caller,
		      apply(&store, saving.request) ? strerror(ENOMEM) : PROPERTY_DONE);
	close_fd(&saving.caller);
}

/* Takes the caller's descriptor over if it succeeds. */
static int start_saving(struct watch *caller, const char *request)
{
	const struct child_spec spec = { .name = "setprop",
					 .identity = CHILD_AS_DAEMON,
					 .input = -1,
					 .output = caller->fd,
					 .main = run_save,
					 .data = request };
	int error;

	saving.child.exited = on_saved;
	error = child_start(&saving.child, &spec);
	if (error)
		return error;
	text_copy(saving.request, sizeof(saving.request), request);
	watch_set(caller, 0);
	saving.caller = caller->fd;
	caller->fd = -1;
	return 0;
}

static const char *check_form(const char *request)
{
	size_t name_length = strspn(request, NAME_CHARACTERS);
	const char *value = request + name_length + 1;

	if (name_length > PROPERTY_NAME_MAX)
		return "a name has at most 127 bytes";
	if (!name_length || request[name_length] != '=')
		return "a name has only letters, digits and . _ - @ :";
	if (strlen(value) > PROPERTY_VALUE_MAX)
		return "a value has at most 255 bytes";
	for (; *value; value++) {
		if ((unsigned char)*value < ' ')
			return "a value has no control characters";
	}
	return NULL;
}

static const char *check_rights(int fd, const char *request)
{
	struct ucred peer = socket_peer(fd);
	bool privileged = peer.uid == 0 || peer.uid == geteuid();

	if (!privileged && peer.uid != configured_uid && peer.uid != login_uid())
		return "only root and the user of adb's shells may";
	for (size_t i = 0; i < ARRAY_SIZE(reserved); i++) {
		if (text_after(request, reserved[i].prefix))
			return privileged && reserved[i].root_may ? NULL : reserved[i].refusal;
	}
	return NULL;
}

static const char *check_room(const char *request)
{
	size_t start, kept = store.length - find_line(&store, request, &start);

	if (strchr(request, '=')[1] && kept + strlen(request) + 1 > PROPERTY_STORE_MAX)
		return "the properties fill their 32 KiB";
	return NULL;
}

static void set_property(struct watch *caller, const char *request)
{
	const char *refusal = check_form(request);
	int error;

	if (!refusal)
		refusal = check_rights(caller->fd, request);
	if (!refusal)
		refusal = saving.caller >= 0 ? PROPERTY_BUSY : check_room(request);
	if (refusal) {
		reply(caller->fd, refusal);
		return;
	}
	error = text_after(request, "persist.") ? start_saving(caller, request)
						: apply(&store, request);
	if (caller->fd >= 0)
		reply(caller->fd, error ? strerror(-error) : PROPERTY_DONE);
}

/* The port of the newest TCP listener, or 0. */
static unsigned int tcp_port(void)
{
	unsigned int port = 0;

	if (!CONFIG_ADBD_SOCKETS)
		return 0;
	list_for_each(node, &listeners) {
		const struct listener *each = container_of(node, struct listener, node);

		if (each->entrance.scheme == scheme_for_family(AF_INET) &&
		    each->acceptor.watch.fd >= 0)
			port = address_port(&each->address);
	}
	return port;
}

/* The daemon's own properties are worked out for each request, so they cannot be stale. */
static void list_properties(int fd)
{
	char own[256];
	int length =
		snprintf(own, sizeof(own),
			 "init.svc.adbd=running\nro.debuggable=%d\nro.secure=%d\n"
			 "service.adb.root=%d\nservice.adb.tcp.port=%u\n",
			 login_root_possible(), configured_uid != 0, login_uid() == 0, tcp_port());
	struct iovec parts[] = { { store.data, store.length }, { own, (size_t)length } };

	sendmsg(fd, &(struct msghdr){ .msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts) },
		MSG_DONTWAIT | MSG_NOSIGNAL);
}

static void on_request(struct watch *caller, uint32_t events UNUSED)
{
	char request[REQUEST_SIZE] = "";

	if (recv(caller->fd, request, sizeof(request) - 1, 0) < 0 && errno == EAGAIN)
		return;
	if (strcmp(request, PROPERTY_LIST) == 0)
		list_properties(caller->fd);
	else
		set_property(caller, request);
	watch_close(caller);
}

/* The slots are reused in turn, so callers that never send anything cannot use them all up. */
static void on_caller(struct acceptor *from UNUSED, int fd, const struct address *peer UNUSED)
{
	static size_t count;
	struct watch *caller = &callers[count++ % MAX_CALLERS];

	watch_close(caller);
	watch_init(caller, fd, on_request);
	if (watch_set(caller, EPOLLIN) < 0)
		watch_close(caller);
}

static int listen_at(const char *name)
{
	struct address address;
	int fd = address_from_path(&address, name);

	if (fd == 0)
		fd = address_listen(&address, SOCK_SEQPACKET);
	return fd < 0 ? fd : acceptor_start(&acceptor, fd, on_caller);
}

/* Failures are only logged: adb may be the only way into the board, so it must still start. */
static void start_properties(void)
{
	static char other_name[sizeof(PROPERTY_SOCKET) + 24];
	int error = read_persistent(&store);

	if (error && error != -EACCES)
		log_info("cannot read the persist. properties: %s", state_strerror(error));
	configured_uid = login_uid();
	for (size_t i = 0; i < MAX_CALLERS; i++)
		watch_init(&callers[i], -1, on_request);
	error = listen_at(PROPERTY_SOCKET);
	if (error == -EADDRINUSE) {
		snprintf(other_name, sizeof(other_name), PROPERTY_SOCKET "-%d", (int)getpid());
		environment_add(PROPERTY_SOCKET_VARIABLE, other_name);
		error = listen_at(other_name);
	}
	if (error)
		log_warning("getprop and setprop cannot reach the daemon: %s", strerror(-error));
}

static void helpers_stop(void)
{
	buffer_free(&store);
	if (acceptor.watch.fd < 0)
		return;
	acceptor_close(&acceptor);
	for (size_t i = 0; i < MAX_CALLERS; i++)
		watch_close(&callers[i]);
	child_forget(&saving.child);
	close_fd(&saving.caller);
}

/* Finds the directory of a daemon that runs where it was built. */
static bool find_beside_daemon(char *path, size_t size)
{
	ssize_t length = readlink("/proc/self/exe", path, size);
	char *slash = length > 0 ? memrchr(path, '/', (size_t)length) : NULL;

	return slash && text_copy(slash, size - (size_t)(slash - path), "/helpers") &&
	       access(path, F_OK) == 0;
}

static bool can_remount_in_shell(const char *directory)
{
	char path[PATH_MAX];

	return service_group_allowed("shell") && service_group_allowed("remount") &&
	       snprintf(path, sizeof(path), "%s/remount", directory) < (int)sizeof(path) &&
	       access(path, X_OK) == 0;
}

static int helpers_start(void)
{
	char beside[PATH_MAX];
	const char *directory = helper_dir;

	if (!directory)
		directory = find_beside_daemon(beside, sizeof(beside)) ? beside : INSTALLED_DIR;
	environment_add("ADBD_SERIAL", identity_serial());
	environment_add("ADBD_MODEL", identity_model());
	environment_add("ADBD_INSTALLER", installer);
	environment_add("ADBD_PROPERTIES_FILE", properties_file);
	if (access(directory, F_OK) < 0) {
		log_info("no logcat, bugreport, getprop or pm: %s: %s", directory, strerror(errno));
		return 0;
	}
	snprintf(features, sizeof(features), "%s%s", STREAMED_INSTALL,
		 can_remount_in_shell(directory) ? REMOUNT_IN_SHELL : "");
	if (environment_extend_path(directory) < 0)
		return -EINVAL;
	start_properties();
	return 0;
}

static const struct setting settings[] = {
	{ .name = "helper-dir",
	  TEXT_IN(helper_dir),
	  .check = setting_check_absolute,
	  .placeholder = "DIR",
	  .default_text = INSTALLED_DIR,
	  HELP_ALL(SERVICES, "Where the stand-ins for Android's tools, such as logcat, are.",
		   .details = "Unless it is set, helpers/ beside the daemon comes first.") },
	{ .name = "installer",
	  TEXT_IN(installer),
	  .placeholder = "COMMAND",
	  HELP_ALL(SERVICES, "The command behind `adb install` and `adb uninstall`.",
		   .details = "It is given `install FILE` or `uninstall NAME`.",
		   .example = "/usr/local/sbin/install-app") },
	{ .name = "properties-file",
	  TEXT_IN(properties_file),
	  .check = setting_check_absolute,
	  .placeholder = "FILE",
	  HELP_ALL(SERVICES,
		   "A file of NAME=VALUE lines that add to or replace getprop's properties.",
		   .example = "/etc/adbd/properties") },
	{ 0 },
};

const struct module helpers_module = {
	.settings = settings,
	.features = features,
	.start = helpers_start,
	.stop = helpers_stop,
};
