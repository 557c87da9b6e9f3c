/* TLS on one host's connection, from the handshake on. */
#pragma once

#include <openssl/ssl.h>

struct link;

/* The context for sessions: it accepts only certificates of trusted keys. NULL after logging. */
SSL_CTX *tls_session_server(void);

/* Answers a CNXN with STLS. The host is admitted or dropped by the handshake's outcome. */
void tls_session_start(struct link *link, SSL_CTX *server);
