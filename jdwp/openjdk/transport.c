/* dt_adb: the interface through which OpenJDK's debugging agent uses a transport. */
#include <arpa/inet.h>
#include <errno.h>
#include <jdwpTransport.h>
#include <jvmti.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "adbd/base/clock.h"
#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "jdwp/openjdk/debugger.h"
#include "jdwp/openjdk/registrar.h"

/* A connection that says nothing must not keep debuggers out for good. */
#define HANDSHAKE_MS 10000
#define TEXT_SIZE 128

/* A packet's header on the wire, big-endian. */
struct header {
	uint32_t length;
	uint32_t id;
	uint8_t flags;
	/* A command's set and number, or a reply's error code. */
	uint8_t code[2];
} __attribute__((packed));

static jdwpTransportCallback agent;
static char process_name[TEXT_SIZE] = "java";
static _Thread_local char last_error[TEXT_SIZE];

static jdwpTransportError fail(jdwpTransportError code, const char *text)
{
	text_copy(last_error, sizeof(last_error), text);
	return code;
}

static jdwpTransportError fail_io(int error)
{
	return fail(JDWPTRANSPORT_ERROR_IO_ERROR, strerror(-error));
}

static jdwpTransportError give_text(char **out, const char *text)
{
	size_t size = strlen(text) + 1;

	*out = agent.alloc((jint)size);
	if (!*out)
		return JDWPTRANSPORT_ERROR_OUT_OF_MEMORY;
	memcpy(*out, text, size);
	return JDWPTRANSPORT_ERROR_NONE;
}

static jdwpTransportError JNICALL get_capabilities(jdwpTransportEnv *env UNUSED,
						   JDWPTransportCapabilities *capabilities)
{
	*capabilities =
		(JDWPTransportCapabilities){ .can_timeout_accept = 1, .can_timeout_handshake = 1 };
	return JDWPTRANSPORT_ERROR_NONE;
}

static jdwpTransportError JNICALL attach(jdwpTransportEnv *env UNUSED, const char *address UNUSED,
					 jlong attach_timeout UNUSED,
					 jlong handshake_timeout UNUSED)
{
	return fail(JDWPTRANSPORT_ERROR_ILLEGAL_ARGUMENT, "dt_adb needs server=y");
}

/* Runs again after each detach, and is then given the address that it reported. */
static jdwpTransportError JNICALL start_listening(jdwpTransportEnv *env UNUSED,
						  const char *address UNUSED, char **actual)
{
	char target[TEXT_SIZE];
	int error = registrar_start(process_name, debugger_is_live);

	if (error)
		return fail_io(error);
	registrar_set_listening(true);
	snprintf(target, sizeof(target), "jdwp:%d", (int)getpid());
	return actual ? give_text(actual, target) : JDWPTRANSPORT_ERROR_NONE;
}

static jdwpTransportError JNICALL stop_listening(jdwpTransportEnv *env UNUSED)
{
	registrar_set_listening(false);
	return JDWPTRANSPORT_ERROR_NONE;
}

/* The agent ends the JVM on any error here, so a failed handshake only means waiting on. */
static jdwpTransportError JNICALL accept_debugger(jdwpTransportEnv *env UNUSED, jlong timeout,
						  jlong handshake_timeout)
{
	uint64_t deadline_ms = timeout > 0 ? clock_ms() + (uint64_t)timeout : 0;
	bool limit_given = handshake_timeout > 0 && handshake_timeout <= INT_MAX;
	int fd;

	if (debugger_is_open())
		return fail(JDWPTRANSPORT_ERROR_ILLEGAL_STATE, "a debugger is attached already");
	while ((fd = registrar_accept(deadline_ms)) >= 0) {
		if (debugger_open(fd, limit_given ? (int)handshake_timeout : HANDSHAKE_MS) == 0)
			return JDWPTRANSPORT_ERROR_NONE;
	}
	if (fd == -ETIMEDOUT)
		return fail(JDWPTRANSPORT_ERROR_TIMEOUT, "timed out waiting for a debugger");
	return fail_io(fd);
}

static jboolean JNICALL is_open(jdwpTransportEnv *env UNUSED)
{
	return debugger_is_open();
}

static jdwpTransportError JNICALL close_connection(jdwpTransportEnv *env UNUSED)
{
	debugger_close();
	return JDWPTRANSPORT_ERROR_NONE;
}

static int read_body(jbyte **body, size_t length)
{
	int error;

	*body = length ? agent.alloc((jint)length) : NULL;
	if (length && !*body)
		return -ENOMEM;
	error = debugger_read(*body, length);
	if (error)
		agent.free(*body);
	return error;
}

static void decode(jdwpPacket *packet, const struct header *header, jbyte *body)
{
	jint length = (jint)ntohl(header->length), id = (jint)ntohl(header->id);
	jbyte flags = (jbyte)header->flags;

	if (header->flags & JDWPTRANSPORT_FLAGS_REPLY)
		packet->type.reply =
			(jdwpReplyPacket){ length, id, flags,
					   (jshort)(header->code[0] << 8 | header->code[1]), body };
	else
		packet->type.cmd = (jdwpCmdPacket){
			length, id, flags, (jbyte)header->code[0], (jbyte)header->code[1], body
		};
}

static jdwpTransportError JNICALL read_packet(jdwpTransportEnv *env UNUSED, jdwpPacket *packet)
{
	struct header header;
	jbyte *body;
	int error = debugger_read(&header, sizeof(header));

	/* A length of 0 tells the agent that the debugger has left. */
	packet->type.cmd.len = 0;
	if (error)
		return error == -EPIPE ? JDWPTRANSPORT_ERROR_NONE : fail_io(error);
	if (ntohl(header.length) < sizeof(header) || ntohl(header.length) > INT32_MAX)
		return fail(JDWPTRANSPORT_ERROR_IO_ERROR, "the debugger sent an impossible length");
	error = read_body(&body, ntohl(header.length) - sizeof(header));
	if (error)
		return fail_io(error);
	decode(packet, &header, body);
	return JDWPTRANSPORT_ERROR_NONE;
}

/* The agent writes one packet at a time. */
static jdwpTransportError JNICALL write_packet(jdwpTransportEnv *env UNUSED,
					       const jdwpPacket *packet)
{
	const jdwpCmdPacket *command = &packet->type.cmd;
	const jdwpReplyPacket *reply = &packet->type.reply;
	struct header header = { .length = htonl((uint32_t)command->len),
				 .id = htonl((uint32_t)command->id),
				 .flags = (uint8_t)command->flags };
	bool is_reply = header.flags & JDWPTRANSPORT_FLAGS_REPLY;
	int error;

	if (command->len < (jint)sizeof(header))
		return fail(JDWPTRANSPORT_ERROR_ILLEGAL_ARGUMENT, "the packet is too short");
	header.code[0] = (uint8_t)(is_reply ? (uint16_t)reply->errorCode >> 8 : command->cmdSet);
	header.code[1] = (uint8_t)(is_reply ? reply->errorCode : command->cmd);
	error = debugger_write(&header, sizeof(header));
	if (!error)
		error = debugger_write(is_reply ? reply->data : command->data,
				       (size_t)command->len - sizeof(header));
	return error ? fail_io(error) : JDWPTRANSPORT_ERROR_NONE;
}

static jdwpTransportError JNICALL get_last_error(jdwpTransportEnv *env UNUSED, char **text)
{
	return last_error[0] ? give_text(text, last_error) : JDWPTRANSPORT_ERROR_MSG_NOT_AVAILABLE;
}

static const struct jdwpTransportNativeInterface_ functions = {
	.GetCapabilities = get_capabilities,
	.Attach = attach,
	.StartListening = start_listening,
	.StopListening = stop_listening,
	.Accept = accept_debugger,
	.IsOpen = is_open,
	.Close = close_connection,
	.ReadPacket = read_packet,
	.WritePacket = write_packet,
	.GetLastError = get_last_error,
};

/* The main class or jar file. The arguments that follow it may be secrets. */
static void find_process_name(JavaVM *vm)
{
	jvmtiEnv *tools;
	char *command;

	if ((*vm)->GetEnv(vm, (void **)&tools, JVMTI_VERSION_1_0) != JNI_OK)
		return;
	if ((*tools)->GetSystemProperty(tools, "sun.java.command", &command) == JVMTI_ERROR_NONE) {
		command[strcspn(command, " ")] = '\0';
		text_copy(process_name, sizeof(process_name), command);
		(*tools)->Deallocate(tools, (unsigned char *)command);
	}
	(*tools)->DisposeEnvironment(tools);
}

/* Version 1.1 only adds allow=, a list of network peers, which means nothing here. */
JNIEXPORT jint JNICALL jdwpTransport_OnLoad(JavaVM *vm, jdwpTransportCallback *callbacks,
					    jint version, jdwpTransportEnv **env)
{
	static jdwpTransportEnv only_env = &functions;

	if (version != JDWPTRANSPORT_VERSION_1_0)
		return JNI_EVERSION;
	agent = *callbacks;
	find_process_name(vm);
	*env = &only_env;
	return JNI_OK;
}
