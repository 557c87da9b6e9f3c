/* The device's TLS identity. */
#include "adbd/link/tls_server.h"

#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>

#if defined(__x86_64__) || defined(__i386__)
#include <cpuid.h>
#endif

#include "adbd/base/log.h"
#include "adbd/base/text.h"

/* An RSA certificate is about 1 KiB; a stranger gets no more room than a few need. */
#define CLIENT_CHAIN_LIMIT 8192
#define CHACHA20 "TLS_CHACHA20_POLY1305_SHA256"
/* HWCAP_AES and HWCAP2_AES, which older headers lack. */
#define ARM64_AES (1 << 3)
#define ARM_AES (1 << 0)

const char *tls_failure(void)
{
	const char *reason = ERR_reason_error_string(ERR_peek_error());

	ERR_clear_error();
	return reason ? reason : "the connection ended";
}

/* Boards often have no clock, and hosts look at none of this, so it is valid at any time. */
static X509 *self_sign(EVP_PKEY *key)
{
	X509 *certificate = X509_new();
	X509_NAME *name = certificate ? X509_get_subject_name(certificate) : NULL;

	if (name &&
	    X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, (const uint8_t *)"adbd", -1, -1,
				       0) &&
	    X509_set_issuer_name(certificate, name) &&
	    ASN1_TIME_set_string(X509_getm_notBefore(certificate), "700101000000Z") &&
	    ASN1_TIME_set_string(X509_getm_notAfter(certificate), "99991231235959Z") &&
	    X509_set_pubkey(certificate, key) && X509_sign(certificate, key, EVP_sha256()))
		return certificate;
	X509_free(certificate);
	return NULL;
}

static EVP_PKEY *generate_p256_key(void)
{
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_id(EVP_PKEY_EC, NULL);
	EVP_PKEY *key = NULL;

	if (context && EVP_PKEY_keygen_init(context) > 0 &&
	    EVP_PKEY_CTX_set_ec_paramgen_curve_nid(context, NID_X9_62_prime256v1) > 0)
		EVP_PKEY_keygen(context, &key);
	EVP_PKEY_CTX_free(context);
	return key;
}

/*
 * Hosts never check or remember the device's key, so none is stored: there is no secret to leak or
 * to clone with an image. P-256 also makes a stranger's handshake far cheaper for us than RSA.
 */
static bool add_identity(SSL_CTX *server)
{
	EVP_PKEY *key = generate_p256_key();
	X509 *certificate = key ? self_sign(key) : NULL;
	bool ok = certificate && SSL_CTX_use_certificate(server, certificate) &&
		  SSL_CTX_use_PrivateKey(server, key);

	X509_free(certificate);
	EVP_PKEY_free(key);
	return ok;
}

/* The certificate is made on the spot around the host's adb key: nothing else in it matters. */
static int accept_any(X509_STORE_CTX *chain UNUSED, void *unused UNUSED)
{
	return 1;
}

/* True also where it cannot be told, which leaves the choice of cipher to the host. */
static bool processor_has_aes(void)
{
#if defined(__x86_64__) || defined(__i386__)
	unsigned int eax, ebx, ecx, edx;

	return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && ecx & bit_AES;
#elif defined(__aarch64__)
	return getauxval(AT_HWCAP) & ARM64_AES;
#elif defined(__arm__)
	return getauxval(AT_HWCAP2) & ARM_AES;
#else
	return true;
#endif
}

/* It only reorders, so a suite that the system's policy forbids stays forbidden. */
void tls_prefer_chacha20(SSL *tls)
{
	const OPENSSL_STACK *allowed = (const OPENSSL_STACK *)SSL_get_ciphers(tls);
	char suites[256] = CHACHA20;
	bool is_allowed = false;

	for (int i = 0; i < OPENSSL_sk_num(allowed); i++) {
		const char *name = SSL_CIPHER_get_name(OPENSSL_sk_value(allowed, i));
		size_t used = strlen(suites);

		if (strcmp(name, CHACHA20) == 0)
			is_allowed = true;
		else if (text_after(name, "TLS_AES_"))
			snprintf(suites + used, sizeof(suites) - used, ":%s", name);
	}
	if (is_allowed && SSL_set_ciphersuites(tls, suites))
		SSL_set_options(tls, SSL_OP_CIPHER_SERVER_PREFERENCE);
}

SSL *tls_server_new(void)
{
	SSL_CTX *server = SSL_CTX_new(TLS_server_method());
	SSL *tls = NULL;

	if (server && SSL_CTX_set_min_proto_version(server, TLS1_3_VERSION) &&
	    add_identity(server)) {
		SSL_CTX_set_verify(server, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
		SSL_CTX_set_cert_verify_callback(server, accept_any, NULL);
		SSL_CTX_set_max_cert_list(server, CLIENT_CHAIN_LIMIT);
		/* A resumed session would prove no key. */
		SSL_CTX_set_session_cache_mode(server, SSL_SESS_CACHE_OFF);
		SSL_CTX_set_num_tickets(server, 0);
		tls = SSL_new(server);
	}
	if (!tls)
		log_error("cannot set up TLS: %s", tls_failure());
	else if (!processor_has_aes())
		tls_prefer_chacha20(tls);
	SSL_CTX_free(server);
	return tls;
}
