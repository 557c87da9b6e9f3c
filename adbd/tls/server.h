/* What this device's TLS servers have in common: the listener's, and the one for pairing. */
#pragma once

#include <openssl/ssl.h>

/*
 * A TLS 1.3 server context with a new self-signed certificate. It demands a certificate from the
 * client, and has `verify` judge it. Returns NULL after logging why.
 */
SSL_CTX *tls_server_new(int (*verify)(X509_STORE_CTX *chain, void *unused));

/* Says why the last OpenSSL call failed, and clears its errors. */
const char *tls_failure(void);

/* The name by which paired hosts know this device. */
const char *tls_device_guid(void);
