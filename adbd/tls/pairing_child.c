/* One host's pairing, from its TLS handshake to our confirmation. */
#include "adbd/tls/pairing_child.h"

#include <stdlib.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/text.h"
#include "adbd/tls/server.h"

/* For a host to prove itself; the wait for our disk comes on top. */
#define EXCHANGE_SECONDS 20

struct tls_channel {
	struct pairing_channel channel;
	SSL *tls;
};

/* The code vouches for the host, not its certificate. */
static int accept_any(X509_STORE_CTX *chain UNUSED, void *unused UNUSED)
{
	return 1;
}

static bool tls_receive(struct pairing_channel *channel, uint8_t *data, size_t length)
{
	SSL *tls = container_of(channel, struct tls_channel, channel)->tls;
	size_t count = 0;

	for (size_t done = 0; done < length; done += count) {
		if (!SSL_read_ex(tls, data + done, length - done, &count))
			return false;
	}
	return true;
}

static bool tls_send(struct pairing_channel *channel, const uint8_t *data, size_t length)
{
	return SSL_write(container_of(channel, struct tls_channel, channel)->tls, data,
			 (int)length) > 0;
}

static bool shake_hands(struct tls_channel *host)
{
	/* Its NUL is part of it. */
	static const char label[] = "adb-label";
	SSL_CTX *server = tls_server_new(accept_any);

	host->tls = server ? SSL_new(server) : NULL;
	SSL_CTX_free(server);
	return host->tls && set_nonblocking(STDIN_FILENO, false) == 0 &&
	       SSL_set_fd(host->tls, STDIN_FILENO) && SSL_accept(host->tls) == 1 &&
	       SSL_export_keying_material(host->tls, host->channel.binding, PAIRING_BINDING_SIZE,
					  label, sizeof(label), NULL, 0, 0) == 1;
}

int pairing_child_run(const void *code)
{
	struct tls_channel host = { .channel = { .receive = tls_receive, .send = tls_send } };
	struct pairing_verdict verdict = { .result = PAIRING_BROKEN };
	char key_line[PAIRING_INFO_SIZE] = "";
	uint8_t key[PAIRING_KEY_SIZE], stored;
	bool confirmed;

	alarm(EXCHANGE_SECONDS);
	if (shake_hands(&host))
		verdict.result = (uint8_t)pairing_exchange(&host.channel, code, key, key_line);
	alarm(0);
	text_copy(verdict.key_line, sizeof(verdict.key_line), key_line);
	confirmed = write_all(STDOUT_FILENO, &verdict, sizeof(verdict)) == 0 &&
		    verdict.result == PAIRING_SUCCEEDED &&
		    read_all(STDOUT_FILENO, &stored, 1) == 1 &&
		    pairing_confirm(&host.channel, key, tls_device_guid());
	SSL_free(host.tls);
	return confirmed ? EXIT_SUCCESS : EXIT_FAILURE;
}
