/* OpenSSL's libcrypto, loaded on demand. Include this in place of its own headers. */
#pragma once

/* The plain digests and key types need none of the set-up that their successors do. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include <openssl/bn.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/md5.h>
#include <openssl/rand.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>
/* It too declares functions of libcrypto, and must be read before they become macros. */
#include <openssl/ssl.h>
#include <openssl/x509.h>

#include "adbd/base/library.h"

#define ASN1_OCTET_STRING_set IMPORT(LIBCRYPTO, ASN1_OCTET_STRING_set)
#define ASN1_TIME_set_string IMPORT(LIBCRYPTO, ASN1_TIME_set_string)
#define BIO_clear_flags IMPORT(LIBCRYPTO, BIO_clear_flags)
#define BIO_meth_new IMPORT(LIBCRYPTO, BIO_meth_new)
#define BIO_meth_set_ctrl IMPORT(LIBCRYPTO, BIO_meth_set_ctrl)
#define BIO_meth_set_write IMPORT(LIBCRYPTO, BIO_meth_set_write)
#define BIO_new IMPORT(LIBCRYPTO, BIO_new)
#define BIO_s_mem IMPORT(LIBCRYPTO, BIO_s_mem)
#define BIO_set_flags IMPORT(LIBCRYPTO, BIO_set_flags)
#define BIO_write IMPORT(LIBCRYPTO, BIO_write)
#define BN_CTX_free IMPORT(LIBCRYPTO, BN_CTX_free)
#define BN_CTX_new IMPORT(LIBCRYPTO, BN_CTX_new)
#define BN_bin2bn IMPORT(LIBCRYPTO, BN_bin2bn)
#define BN_bn2binpad IMPORT(LIBCRYPTO, BN_bn2binpad)
#define BN_bn2lebinpad IMPORT(LIBCRYPTO, BN_bn2lebinpad)
#define BN_cmp IMPORT(LIBCRYPTO, BN_cmp)
#define BN_div IMPORT(LIBCRYPTO, BN_div)
#define BN_free IMPORT(LIBCRYPTO, BN_free)
#define BN_lebin2bn IMPORT(LIBCRYPTO, BN_lebin2bn)
#define BN_mod_exp IMPORT(LIBCRYPTO, BN_mod_exp)
#define BN_new IMPORT(LIBCRYPTO, BN_new)
#define BN_set_bit IMPORT(LIBCRYPTO, BN_set_bit)
#define CRYPTO_free IMPORT(LIBCRYPTO, CRYPTO_free)
#define ECDSA_SIG_free IMPORT(LIBCRYPTO, ECDSA_SIG_free)
#define ECDSA_SIG_new IMPORT(LIBCRYPTO, ECDSA_SIG_new)
#define ECDSA_SIG_set0 IMPORT(LIBCRYPTO, ECDSA_SIG_set0)
#define EC_KEY_free IMPORT(LIBCRYPTO, EC_KEY_free)
#define EC_KEY_new_by_curve_name IMPORT(LIBCRYPTO, EC_KEY_new_by_curve_name)
#define EC_KEY_oct2key IMPORT(LIBCRYPTO, EC_KEY_oct2key)
#define ERR_clear_error IMPORT(LIBCRYPTO, ERR_clear_error)
#define ERR_peek_error IMPORT(LIBCRYPTO, ERR_peek_error)
#define ERR_reason_error_string IMPORT(LIBCRYPTO, ERR_reason_error_string)
#define EVP_CIPHER_CTX_ctrl IMPORT(LIBCRYPTO, EVP_CIPHER_CTX_ctrl)
#define EVP_CIPHER_CTX_free IMPORT(LIBCRYPTO, EVP_CIPHER_CTX_free)
#define EVP_CIPHER_CTX_new IMPORT(LIBCRYPTO, EVP_CIPHER_CTX_new)
#define EVP_CipherFinal_ex IMPORT(LIBCRYPTO, EVP_CipherFinal_ex)
#define EVP_CipherInit_ex IMPORT(LIBCRYPTO, EVP_CipherInit_ex)
#define EVP_CipherUpdate IMPORT(LIBCRYPTO, EVP_CipherUpdate)
#define EVP_Digest IMPORT(LIBCRYPTO, EVP_Digest)
#define EVP_DigestVerify IMPORT(LIBCRYPTO, EVP_DigestVerify)
#define EVP_DigestVerifyInit IMPORT(LIBCRYPTO, EVP_DigestVerifyInit)
#define EVP_MD_CTX_free IMPORT(LIBCRYPTO, EVP_MD_CTX_free)
#define EVP_MD_CTX_new IMPORT(LIBCRYPTO, EVP_MD_CTX_new)
#define EVP_PKEY_CTX_free IMPORT(LIBCRYPTO, EVP_PKEY_CTX_free)
#define EVP_PKEY_CTX_new_id IMPORT(LIBCRYPTO, EVP_PKEY_CTX_new_id)
#define EVP_PKEY_derive IMPORT(LIBCRYPTO, EVP_PKEY_derive)
#define EVP_PKEY_derive_init IMPORT(LIBCRYPTO, EVP_PKEY_derive_init)
#define EVP_PKEY_free IMPORT(LIBCRYPTO, EVP_PKEY_free)
#define EVP_PKEY_keygen IMPORT(LIBCRYPTO, EVP_PKEY_keygen)
#define EVP_PKEY_keygen_init IMPORT(LIBCRYPTO, EVP_PKEY_keygen_init)
#define EVP_PKEY_new IMPORT(LIBCRYPTO, EVP_PKEY_new)
#define EVP_PKEY_new_raw_public_key IMPORT(LIBCRYPTO, EVP_PKEY_new_raw_public_key)
#define EVP_PKEY_set1_EC_KEY IMPORT(LIBCRYPTO, EVP_PKEY_set1_EC_KEY)
#define EVP_PKEY_set1_RSA IMPORT(LIBCRYPTO, EVP_PKEY_set1_RSA)
#define EVP_aes_128_gcm IMPORT(LIBCRYPTO, EVP_aes_128_gcm)
#define EVP_sha256 IMPORT(LIBCRYPTO, EVP_sha256)
#define EVP_sha384 IMPORT(LIBCRYPTO, EVP_sha384)
#define EVP_sha512 IMPORT(LIBCRYPTO, EVP_sha512)
#define MD5 IMPORT(LIBCRYPTO, MD5)
#define OBJ_nid2obj IMPORT(LIBCRYPTO, OBJ_nid2obj)
#define OPENSSL_sk_new_null IMPORT(LIBCRYPTO, OPENSSL_sk_new_null)
#define OPENSSL_sk_num IMPORT(LIBCRYPTO, OPENSSL_sk_num)
#define OPENSSL_sk_push IMPORT(LIBCRYPTO, OPENSSL_sk_push)
#define OPENSSL_sk_value IMPORT(LIBCRYPTO, OPENSSL_sk_value)
#define RAND_priv_bytes IMPORT(LIBCRYPTO, RAND_priv_bytes)
#define RSA_free IMPORT(LIBCRYPTO, RSA_free)
#define RSA_new IMPORT(LIBCRYPTO, RSA_new)
#define RSA_padding_add_PKCS1_type_1 IMPORT(LIBCRYPTO, RSA_padding_add_PKCS1_type_1)
#define RSA_set0_key IMPORT(LIBCRYPTO, RSA_set0_key)
#define SHA256_Final IMPORT(LIBCRYPTO, SHA256_Final)
#define SHA256_Init IMPORT(LIBCRYPTO, SHA256_Init)
#define SHA256_Update IMPORT(LIBCRYPTO, SHA256_Update)
#define X509_ALGOR_set0 IMPORT(LIBCRYPTO, X509_ALGOR_set0)
#define X509_NAME_add_entry_by_txt IMPORT(LIBCRYPTO, X509_NAME_add_entry_by_txt)
#define X509_NAME_free IMPORT(LIBCRYPTO, X509_NAME_free)
#define X509_NAME_new IMPORT(LIBCRYPTO, X509_NAME_new)
#define X509_SIG_free IMPORT(LIBCRYPTO, X509_SIG_free)
#define X509_SIG_getm IMPORT(LIBCRYPTO, X509_SIG_getm)
#define X509_SIG_new IMPORT(LIBCRYPTO, X509_SIG_new)
#define X509_free IMPORT(LIBCRYPTO, X509_free)
#define X509_get0_pubkey IMPORT(LIBCRYPTO, X509_get0_pubkey)
#define X509_get_subject_name IMPORT(LIBCRYPTO, X509_get_subject_name)
#define X509_getm_notAfter IMPORT(LIBCRYPTO, X509_getm_notAfter)
#define X509_getm_notBefore IMPORT(LIBCRYPTO, X509_getm_notBefore)
#define X509_new IMPORT(LIBCRYPTO, X509_new)
#define X509_set_issuer_name IMPORT(LIBCRYPTO, X509_set_issuer_name)
#define X509_set_pubkey IMPORT(LIBCRYPTO, X509_set_pubkey)
#define X509_sign IMPORT(LIBCRYPTO, X509_sign)
#define i2d_ECDSA_SIG IMPORT(LIBCRYPTO, i2d_ECDSA_SIG)
#define i2d_PUBKEY IMPORT(LIBCRYPTO, i2d_PUBKEY)
#define i2d_X509_SIG IMPORT(LIBCRYPTO, i2d_X509_SIG)

/* What is a function in one version is a macro in the other. */
#if OPENSSL_VERSION_NUMBER >= 0x30000000
#define EVP_MD_get_size IMPORT(LIBCRYPTO, EVP_MD_get_size)
#define EVP_PKEY_CTX_add1_hkdf_info IMPORT(LIBCRYPTO, EVP_PKEY_CTX_add1_hkdf_info)
#define EVP_PKEY_CTX_set1_hkdf_key IMPORT(LIBCRYPTO, EVP_PKEY_CTX_set1_hkdf_key)
#define EVP_PKEY_CTX_set_ec_paramgen_curve_nid                                                     \
	IMPORT(LIBCRYPTO, EVP_PKEY_CTX_set_ec_paramgen_curve_nid)
#define EVP_PKEY_CTX_set_hkdf_md IMPORT(LIBCRYPTO, EVP_PKEY_CTX_set_hkdf_md)
#define EVP_PKEY_CTX_set_rsa_padding IMPORT(LIBCRYPTO, EVP_PKEY_CTX_set_rsa_padding)
#define EVP_PKEY_CTX_set_rsa_pss_saltlen IMPORT(LIBCRYPTO, EVP_PKEY_CTX_set_rsa_pss_saltlen)
#else
#define EVP_MD_size IMPORT(LIBCRYPTO, EVP_MD_size)
#define EVP_PKEY_CTX_ctrl IMPORT(LIBCRYPTO, EVP_PKEY_CTX_ctrl)
#define RSA_pkey_ctx_ctrl IMPORT(LIBCRYPTO, RSA_pkey_ctx_ctrl)
#endif
