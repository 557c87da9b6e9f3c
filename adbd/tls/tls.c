/* The gate of TLS listeners: CNXN in the clear, STLS both ways, then nothing but TLS. */
#include "adbd/tls/tls.h"

#include "adbd/core/gate.h"
#include "adbd/core/module.h"
#include "adbd/mdns/mdns.h"
#include "adbd/socket/connection.h"
#include "adbd/tls/server.h"
#include "adbd/tls/session.h"

/* Made for the first host, so that a board that nobody connects to pays nothing. */
static SSL_CTX *server;

static void ask_for_tls(struct link *link)
{
	if (!server)
		server = tls_session_server();
	/* A session proves a key once, so there is no way to authenticate again within it. */
	if (connection_filter(link))
		link_close(link, "the host sent a second CNXN inside TLS");
	else if (!server)
		link_close(link, "TLS is not available");
	else
		tls_session_start(link, server);
}

static int tls_announce(uint16_t port)
{
	return mdns_announce("_adb-tls-connect._tcp", tls_device_guid(), port, "v=1");
}

static void tls_stop(void)
{
	SSL_CTX_free(server);
}

const struct scheme tls_scheme = {
	.prefix = "tls:",
	.parse = tcp_parse,
	.tune = tcp_tune,
	.announce = tls_announce,
	.gate = &(const struct gate){ .begin = ask_for_tls },
};

const struct module tls_module = { .stop = tls_stop };
