/*
 * A TLS link: CNXN in the clear, STLS both ways, then nothing but TLS. It records the handshake
 * for the monitor, which checks the host's signature over it.
 */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/key/rsa.h"
#include "adbd/link/monitor.h"
#include "adbd/link/socket.h"
#include "adbd/link/tls_server.h"

/* Several times what a host's two flights take. It bounds a stranger's memory and work. */
#define HANDSHAKE_LIMIT (16 * KIB)
#define RECORD_SIZE (16 * KIB)
#define RECORD_HEADER_SIZE 5
#define MESSAGE_HEADER_SIZE 4

static struct {
	struct link *link;
	SSL *tls;
	int fd;
	/* How OpenSSL writes to `fd`. It must outlast `tls`. */
	BIO_METHOD *output_method;
	/* Whether another record follows the one that is being sent. */
	bool more_follows;
	enum {
		TLS_UNASKED,
		TLS_SHAKING_HANDS,
		TLS_AWAITING_MONITOR,
		TLS_ADMITTED
	} state;
	/* Input that is yet to be told apart: see sort_early_input(). */
	struct buffer early;
	size_t handshake_bytes;
	bool clear_stls_seen;

	/* The handshake's messages, as far as the host's signature. */
	struct buffer transcript;
	bool transcript_is_whole;
	/* The length of the first ClientHello, and whether a second one followed it. */
	size_t first_hello_length;
	bool hello_was_repeated;
} session;

static void fail(void)
{
	char reason[256];

	snprintf(reason, sizeof(reason), "TLS: %s", tls_failure());
	link_close(session.link, reason);
}

static void record_message(int sent, int version UNUSED, int content_type, const void *data,
			   size_t length, SSL *tls UNUSED, void *unused UNUSED)
{
	const uint8_t *type = data;

	if (content_type != SSL3_RT_HANDSHAKE || !length || session.transcript_is_whole)
		return;
	if (*type == SSL3_MT_CLIENT_HELLO && session.first_hello_length)
		session.hello_was_repeated = true;
	else if (*type == SSL3_MT_CLIENT_HELLO)
		session.first_hello_length = length;
	if (buffer_append(&session.transcript, data, length) < 0)
		link_close(session.link, "out of memory");
	session.transcript_is_whole = !sent && *type == SSL3_MT_CERTIFICATE_VERIFY;
}

/* After a HelloRetryRequest, what is signed has the first ClientHello's hash in its place. */
static bool append_transcript(struct buffer *proof, const EVP_MD *hash)
{
	uint8_t stand_in[MESSAGE_HEADER_SIZE + EVP_MAX_MD_SIZE] = { SSL3_MT_MESSAGE_HASH };
	const struct buffer *transcript = &session.transcript;
	size_t skipped = session.hello_was_repeated ? session.first_hello_length : 0;

	stand_in[MESSAGE_HEADER_SIZE - 1] = (uint8_t)EVP_MD_size(hash);
	if (skipped > transcript->length)
		return false;
	if (skipped &&
	    (!EVP_Digest(transcript->data, skipped, stand_in + MESSAGE_HEADER_SIZE, NULL, hash,
			 NULL) ||
	     buffer_append(proof, stand_in, MESSAGE_HEADER_SIZE + (size_t)EVP_MD_size(hash)) < 0))
		return false;
	return buffer_append(proof, transcript->data + skipped, transcript->length - skipped) == 0;
}

static void send_proof(void)
{
	const EVP_MD *hash = SSL_CIPHER_get_handshake_digest(SSL_get_current_cipher(session.tls));
	X509 *certificate = SSL_get1_peer_certificate(session.tls);
	const EVP_PKEY *key = X509_get0_pubkey(certificate);
	char fingerprint[FINGERPRINT_SIZE];
	struct buffer proof = { 0 };

	log_debug("TLS uses %s", SSL_CIPHER_get_name(SSL_get_current_cipher(session.tls)));
	session.state = TLS_AWAITING_MONITOR;
	if (hash && key && key_fingerprint_pkey(key, fingerprint) == 0 &&
	    buffer_append(&proof, fingerprint, sizeof(fingerprint)) == 0 &&
	    append_transcript(&proof, hash))
		monitor_send(&(struct message){ .type = LINK_TLS_PROOF,
						.arg = (uint32_t)EVP_MD_size(hash),
						.data = proof.data,
						.length = proof.length });
	else
		link_close(session.link, "TLS: out of memory, or the host's key is unusable");
	X509_free(certificate);
	buffer_free(&proof);
	buffer_free(&session.transcript);
}

static void continue_handshake(void)
{
	int result;

	ERR_clear_error();
	result = SSL_accept(session.tls);
	if (result == 1)
		send_proof();
	else if (SSL_get_error(session.tls, result) != SSL_ERROR_WANT_READ)
		fail();
}

static void decrypt_all(void)
{
	static uint8_t plain[RECORD_SIZE];
	int count, error;

	ERR_clear_error();
	while ((count = SSL_read(session.tls, plain, sizeof(plain))) > 0)
		link_receive(session.link, plain, (size_t)count);
	error = SSL_get_error(session.tls, count);
	if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE)
		fail();
}

static void take_records(const uint8_t *data, size_t length)
{
	if (!length)
		return;
	if (BIO_write(SSL_get_rbio(session.tls), data, (int)length) != (int)length)
		link_close(session.link, "out of memory");
	else if (session.state == TLS_ADMITTED)
		decrypt_all();
	else if (session.state == TLS_SHAKING_HANDS)
		continue_handshake();
}

static void take_clear_packet(const uint8_t *wire)
{
	struct packet_header header;

	if (packet_decode(&header, wire) || header.command != ADB_STLS || header.length)
		link_close(session.link, "the host answered STLS with something else");
	session.clear_stls_seen = true;
}

static bool needs_sorting(void)
{
	return session.state != TLS_ADMITTED || !session.clear_stls_seen;
}

/*
 * Stock adb sends its STLS from one thread and starts TLS from another. On a busy PC the STLS comes
 * between the handshake's records, or only after our CNXN. So it is passed over wherever it stands,
 * and never waited for: it is the certificate that lets a host in.
 */
static void sort_early_input(void)
{
	struct buffer *early = &session.early;

	while (needs_sorting() && early->length >= RECORD_HEADER_SIZE) {
		const uint8_t *piece = early->data;
		bool record = piece[0] >= SSL3_RT_CHANGE_CIPHER_SPEC &&
			      piece[0] <= SSL3_RT_APPLICATION_DATA;
		size_t size = record ? RECORD_HEADER_SIZE + (size_t)(piece[3] << 8 | piece[4])
				     : PACKET_HEADER_SIZE;

		if (size > early->length)
			return;
		if (record)
			take_records(piece, size);
		else
			take_clear_packet(piece);
		buffer_consume(early, size);
	}
}

static void on_receive(const uint8_t *data, size_t length)
{
	struct buffer *early = &session.early;

	if (!needs_sorting() && !early->length) {
		take_records(data, length);
		return;
	}
	session.handshake_bytes += length;
	if (session.state != TLS_ADMITTED && session.handshake_bytes > HANDSHAKE_LIMIT)
		link_close(session.link, "the TLS handshake is too long");
	else if (buffer_append(early, data, length) < 0)
		link_close(session.link, "out of memory");
	sort_early_input();
	if (!needs_sorting()) {
		take_records(early->data, early->length);
		buffer_free(early);
	}
}

/* OpenSSL's own socket writer would send each record as a segment of its own. */
static int send_record(BIO *output, const char *data, int length)
{
	int flags = MSG_NOSIGNAL | (session.more_follows ? MSG_MORE : 0);
	ssize_t count;

	BIO_clear_retry_flags(output);
	count = send(session.fd, data, (size_t)length, flags);
	if (count < 0 && errno == EAGAIN)
		BIO_set_retry_write(output);
	return (int)count;
}

static long control_output(BIO *output UNUSED, int request, long number UNUSED, void *data UNUSED)
{
	return request == BIO_CTRL_FLUSH;
}

static BIO *output_new(void)
{
	BIO_METHOD *method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "adbd");

	session.output_method = method;
	if (!method || !BIO_meth_set_write(method, send_record) ||
	    !BIO_meth_set_ctrl(method, control_output))
		return NULL;
	return BIO_new(method);
}

static ssize_t on_send(const uint8_t *data, size_t length)
{
	ssize_t count;

	/* Until the host is admitted, the link has only our STLS to send. */
	if (session.state != TLS_ADMITTED) {
		count = send(session.fd, data, length, MSG_NOSIGNAL);
		return count < 0 ? -errno : count;
	}
	ERR_clear_error();
	session.more_follows = length > RECORD_SIZE;
	count = SSL_write(session.tls, data, (int)min_size(length, RECORD_SIZE));
	if (count > 0)
		return count;
	switch (SSL_get_error(session.tls, (int)count)) {
	case SSL_ERROR_WANT_WRITE:
		return -EAGAIN;
	case SSL_ERROR_SYSCALL:
		return errno && errno != EAGAIN ? -errno : -EPIPE;
	default:
		fail();
		return -EPROTO;
	}
}

/* Stock adb shows the key whose fingerprint a name has, and passes over names of another kind. */
static bool add_name(OPENSSL_STACK *names, const char *kind, const char *text)
{
	X509_NAME *name = X509_NAME_new();

	if (name &&
	    X509_NAME_add_entry_by_txt(name, "O", MBSTRING_ASC, (const uint8_t *)kind, -1, -1, 0) &&
	    X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, (const uint8_t *)text, -1, -1,
				       0) &&
	    OPENSSL_sk_push(names, name))
		return true;
	X509_NAME_free(name);
	return false;
}

static bool name_authorities(const struct message *challenge)
{
	/* OpenSSL 1.1.1's typed stacks are inline functions, which would link the library. */
	OPENSSL_STACK *names = OPENSSL_sk_new_null();
	const char *data = challenge->data;
	char text[FINGERPRINT_SIZE];
	bool ok = names;

	for (size_t at = TLS_NONCE_SIZE; ok && at < challenge->length; at += FINGERPRINT_SIZE) {
		for (size_t i = 0; i < sizeof(text); i++)
			text[i] = (char)toupper(data[at + i]);
		ok = add_name(names, "AdbKey-0", text);
	}
	text_hex(text, data, TLS_NONCE_SIZE);
	ok = ok && add_name(names, "AdbNonce", text);
	SSL_set_client_CA_list(session.tls, (STACK_OF(X509_NAME) *)names);
	return ok;
}

static void on_challenge(struct message *challenge)
{
	static const struct socket_filter filter = { on_receive, on_send };

	if (!monitor_challenged_link(challenge))
		return;
	session.state = TLS_SHAKING_HANDS;
	if (!name_authorities(challenge)) {
		link_close(session.link, "out of memory");
		return;
	}
	socket_set_filter(&filter);
	link_send(session.link, ADB_STLS, ADB_STLS_VERSION, 0, NULL, 0);
	link_resume(session.link);
}

static void on_admitted(void)
{
	session.state = TLS_ADMITTED;
	decrypt_all();
}

/* A handshake proves a key once, so there is no way to authenticate again within it. */
static void begin(struct link *link)
{
	session.link = link;
	if (session.state == TLS_UNASKED)
		monitor_gate.begin(link);
	else
		link_close(link, "the host sent a second CNXN inside TLS");
}

static int prepare(void)
{
	session.tls = tls_server_new();
	return session.tls ? 0 : -ENOMEM;
}

/* Input goes through memory, as its first bytes may have been read along with a packet. */
static int start(int fd)
{
	static struct gate gate;

	gate = monitor_gate;
	gate.begin = begin;
	session.fd = fd;
	SSL_set_mode(session.tls, SSL_MODE_ENABLE_PARTIAL_WRITE);
	SSL_set_msg_callback(session.tls, record_message);
	SSL_set0_rbio(session.tls, BIO_new(BIO_s_mem()));
	SSL_set0_wbio(session.tls, output_new());
	if (!SSL_get_rbio(session.tls) || !SSL_get_wbio(session.tls))
		return -ENOMEM;
	return socket_serve(fd, &gate);
}

const struct link_role tls_role = {
	.prepare = prepare, .start = start, .received = on_challenge, .admitted = on_admitted
};
