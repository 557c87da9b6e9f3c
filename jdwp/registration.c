/* Parses registration messages, and encodes them again for hosts. */
#include "jdwp/registration.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "adbd/base/text.h"
#include "jdwp/control.h"
#include "jdwp/protobuf.h"

/* The kernel's PID_MAX_LIMIT. The bytes of a number up to this are never a valid protobuf. */
#define MAX_PID (4 * 1024 * 1024)
#define LIST_ITEM 1
/* All processes share one list of 64 KiB. */
#define MAX_TEXT 128
#define MAX_TEXTS 400

/* The form of Android 11 to 14, in native byte order. */
struct process_record {
	uint64_t pid;
	uint8_t debuggable;
	uint8_t profileable;
	int32_t architecture_length;
	char architecture[16];
};

/* One string that is not UTF-8 would make the host reject the whole list. */
static int add_text(struct jdwp_registration *registration, unsigned int id, const void *bytes,
		    size_t length)
{
	char text[MAX_TEXT + 1];

	text_escape(text, sizeof(text), bytes, length);
	if (!text[0] || registration->texts.length + strlen(text) > MAX_TEXTS)
		return 0;
	return protobuf_put_bytes(&registration->texts, id, text, strlen(text));
}

/* Four hexadecimal digits, or a native integer. */
static bool is_bare_pid(const uint8_t *message, size_t length)
{
	uint32_t pid;
	bool digits = true;

	if (length != sizeof(pid))
		return false;
	for (size_t i = 0; i < length; i++)
		digits = digits && isxdigit(message[i]);
	memcpy(&pid, message, sizeof(pid));
	return digits || (pid && pid <= MAX_PID);
}

static bool read_record(struct process_record *record, const uint8_t *message, size_t length)
{
	if (length != sizeof(*record))
		return false;
	memcpy(record, message, length);
	return record->pid && record->pid <= MAX_PID &&
	       (uint32_t)record->architecture_length <= sizeof(record->architecture);
}

/* Fields that a later runtime adds are passed over. */
static int apply_field(struct jdwp_registration *registration, const struct protobuf_field *field)
{
	bool is_text = field->id == JDWP_ARCHITECTURE || field->id == JDWP_NAME ||
		       field->id == JDWP_PACKAGE;

	if (field->id <= JDWP_UID && field->type != (is_text ? PROTOBUF_BYTES : PROTOBUF_NUMBER))
		return -EBADMSG;
	if (is_text)
		return add_text(registration, (unsigned int)field->id, field->bytes,
				(size_t)field->value);
	if (field->id == JDWP_DEBUGGABLE)
		registration->debuggable = field->value != 0;
	else if (field->id == JDWP_PROFILEABLE)
		registration->profileable = field->value != 0;
	else if (field->id == JDWP_WAITING)
		registration->waiting = field->value != 0;
	else if (field->id == JDWP_ANDROID_USER)
		registration->android_user = field->value;
	return 0;
}

static int parse_protobuf(struct jdwp_registration *registration, struct cursor cursor)
{
	struct protobuf_field field;
	bool has_pid = false;

	while (cursor.left) {
		int error = protobuf_take(&cursor, &field);

		if (!error)
			error = apply_field(registration, &field);
		if (error)
			return error;
		has_pid = has_pid || field.id == JDWP_PID;
	}
	return has_pid ? 0 : -EBADMSG;
}

int jdwp_registration_parse(struct jdwp_registration *registration, const uint8_t *message,
			    size_t length)
{
	struct process_record record;

	jdwp_registration_free(registration);
	if (length > JDWP_MAX_REGISTRATION)
		return -EBADMSG;
	if (is_bare_pid(message, length)) {
		registration->debuggable = true;
		return 0;
	}
	if (!read_record(&record, message, length))
		return parse_protobuf(registration, (struct cursor){ message, length });
	registration->debuggable = record.debuggable != 0;
	registration->profileable = record.profileable != 0;
	return add_text(registration, JDWP_ARCHITECTURE, record.architecture,
			strnlen(record.architecture, (size_t)record.architecture_length));
}

int jdwp_registration_encode(const struct jdwp_registration *registration, pid_t pid, uid_t uid,
			     struct buffer *list)
{
	struct buffer item = { 0 };
	bool failed = protobuf_put_number(&item, JDWP_PID, (uint64_t)pid) ||
		      protobuf_put_number(&item, JDWP_DEBUGGABLE, registration->debuggable) ||
		      protobuf_put_number(&item, JDWP_PROFILEABLE, registration->profileable) ||
		      buffer_append(&item, registration->texts.data, registration->texts.length) ||
		      protobuf_put_number(&item, JDWP_ANDROID_USER, registration->android_user) ||
		      protobuf_put_number(&item, JDWP_WAITING, registration->waiting) ||
		      protobuf_put_number(&item, JDWP_UID, uid) ||
		      protobuf_put_bytes(list, LIST_ITEM, item.data, item.length);

	buffer_free(&item);
	return failed ? -ENOMEM : 0;
}

void jdwp_registration_free(struct jdwp_registration *registration)
{
	buffer_free(&registration->texts);
	*registration = (struct jdwp_registration){ 0 };
}
