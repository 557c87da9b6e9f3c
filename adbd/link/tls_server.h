/* The device's side of TLS, shared by connections and pairing. */
#pragma once

#include "adbd/link/libssl.h"

/*
 * Returns a server that asks for a certificate and takes any: it is the monitor that decides. Logs
 * a failure. It may wait for the kernel's random pool, and must come before the sandbox.
 */
SSL *tls_server_new(void);

/* Why the last call into OpenSSL failed. */
const char *tls_failure(void);

/* Hosts put AES first, which without its instructions is several times slower. */
void tls_prefer_chacha20(SSL *tls);
