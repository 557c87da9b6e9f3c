/* Tells the kinds of key line apart, and reads each. */
#include "adbd/key/line.h"

#include <stdio.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/base/util.h"

#define BLANKS " \t"

static bool starts_with_ssh_key(const char *text)
{
	return text_after(text, "ssh-") || text_after(text, "ecdsa-sha2-") ||
	       text_after(text, "sk-");
}

/* Anything else is better explained as a mistaken key than as a mistaken option. */
static bool starts_with_options(const char *text)
{
	size_t word = strcspn(text, BLANKS ",=");
	const char *next = text + word + strspn(text + word, BLANKS);

	if (text_after(text, KEY_BASE64_START) || starts_with_ssh_key(text) || word > 32)
		return false;
	return text[word] == ',' || text[word] == '=' || text_after(next, KEY_BASE64_START) ||
	       starts_with_ssh_key(next);
}

/* Writes the key into line->text, after any options. */
static void put_key(struct key_line *line, const char *type, const char *rest, const char *comment)
{
	size_t used = line->options_length;

	snprintf(line->text + used, sizeof(line->text) - used, "%s%.32s%s%s%s%s", used ? " " : "",
		 type, *type ? " " : "", rest, *comment ? " " : "", comment);
}

static void put_host_key(struct key_line *line)
{
	char text[KEY_LINE_SIZE];

	put_key(line, "", key_format_line(&line->key, text), "");
}

static void put_grant(struct key_line *line)
{
	char text[SSH_BASE64_SIZE];

	line->kind = KEY_GRANT;
	line->key = line->grant.key;
	put_key(line, GRANT_TYPE, ssh_blob_encode(&line->grant.blob, text), "");
}

static const char *read_grant(struct key_line *line, const char *base64)
{
	const char *problem = line->options.length ? "a grant takes no options; put them on its "
						     "authority's line"
						   : grant_parse(&line->grant, base64);

	if (!problem)
		put_grant(line);
	return problem;
}

static const char *read_ssh_key(struct key_line *line, const char *text)
{
	size_t type_length = strcspn(text, BLANKS);
	const char *base64 = text + type_length + strspn(text + type_length, BLANKS);
	char type[64], encoded[SSH_BASE64_SIZE];
	const char *comment, *problem;
	struct cursor whole, fields, name;
	struct ssh_blob blob;

	text_copy(type, min_size(type_length + 1, sizeof(type)), text);
	if (strstr(type, "-cert-"))
		return read_grant(line, base64);
	if (line->kind == KEY_OF_HOST && strcmp(type, "ssh-rsa") != 0)
		return "this is an SSH key, not an adb key; use the host's ~/.android/adbkey.pub, "
		       "or put cert-authority before an authority's key";
	comment = ssh_blob_decode(&blob, base64);
	whole = fields = (struct cursor){ blob.bytes, comment ? blob.length : 0 };
	if (!comment || !strchr(BLANKS, *comment) || !ssh_take_string(&fields, &name) ||
	    !ssh_string_is(name, type))
		return "the SSH key is cut short or damaged";
	if (line->kind == KEY_OF_AUTHORITY) {
		problem = ssh_check_authority(whole);
		if (!problem && !sha256_in_hex(blob.bytes, blob.length, line->key.sha256))
			problem = key_out_of_memory;
	} else {
		problem = ssh_take_host_key(&fields, &line->key);
	}
	key_set_comment(&line->key, comment);
	put_key(line, type, ssh_blob_encode(&blob, encoded), line->key.comment);
	return problem;
}

static const char *read_adb_key(struct key_line *line, const char *text)
{
	const char *problem = key_parse(&line->key, text, strlen(text));

	if (problem)
		return problem;
	if (line->kind == KEY_OF_AUTHORITY)
		return "an authority's key must be in OpenSSH's form, as in ca.pub";
	put_host_key(line);
	return NULL;
}

const char *key_line_parse(struct key_line *line, const char *text)
{
	const char *key = text;

	memset(line, 0, sizeof(*line));
	if (starts_with_options(text)) {
		const char *problem = key_options_parse(&line->options, &key);

		if (problem)
			return problem;
		line->options_length = (size_t)(key - text);
		memcpy(line->text, text, line->options_length);
		key += strspn(key, BLANKS);
		if (starts_with_options(key))
			return "options are separated by commas, with no blanks";
	}
	if (key_options_get(&line->options, "cert-authority"))
		line->kind = KEY_OF_AUTHORITY;
	else if (key_options_get(&line->options, "principals"))
		return "option principals: it needs cert-authority";
	return starts_with_ssh_key(key) ? read_ssh_key(line, key) : read_adb_key(line, key);
}

void key_line_from_key(struct key_line *line, const struct key *key)
{
	*line = (struct key_line){ .kind = KEY_OF_HOST, .key = *key };
	put_host_key(line);
}

void key_line_from_grant(struct key_line *line, const struct grant *grant)
{
	*line = (struct key_line){ .grant = *grant };
	put_grant(line);
}

uint64_t key_line_expiry(const struct key_line *line)
{
	return line->kind == KEY_GRANT ? line->grant.valid_before
				       : key_options_expiry(&line->options);
}
