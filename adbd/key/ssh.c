/* Reads OpenSSH's keys and signatures, and hands their numbers to OpenSSL. */
#include "adbd/key/ssh.h"

#include <errno.h>
#include <string.h>

#include "adbd/base/libcrypto.h"
#include "adbd/base/util.h"
#include "adbd/key/crypto.h"

#define MIN_RSA_BYTES 256
#define ED25519_BYTES 32
#define DAMAGED_KEY "the SSH key is cut short or damaged"

static const struct algorithm {
	const char *signature_name, *key_name;
	int type, curve;
	/* Of an elliptic key's point. */
	size_t point_size;
	/* In bytes. Ed25519 does its own hashing. */
	size_t hash_size;
} algorithms[] = {
	{ "ssh-ed25519", "ssh-ed25519", EVP_PKEY_ED25519, 0, ED25519_BYTES, 0 },
	{ "ecdsa-sha2-nistp256", "ecdsa-sha2-nistp256", EVP_PKEY_EC, NID_X9_62_prime256v1, 65, 32 },
	{ "ecdsa-sha2-nistp384", "ecdsa-sha2-nistp384", EVP_PKEY_EC, NID_secp384r1, 97, 48 },
	{ "ecdsa-sha2-nistp521", "ecdsa-sha2-nistp521", EVP_PKEY_EC, NID_secp521r1, 133, 64 },
	{ "rsa-sha2-256", "ssh-rsa", EVP_PKEY_RSA, 0, 0, 32 },
	{ "rsa-sha2-512", "ssh-rsa", EVP_PKEY_RSA, 0, 0, 64 },
};

struct public_key {
	/* The first row for its kind of key. */
	const struct algorithm *algorithm;
	struct cursor point, exponent, modulus;
};

const char *ssh_blob_decode(struct ssh_blob *blob, const char *text)
{
	size_t digits = strspn(text, BASE64_DIGITS), padding = strspn(text + digits, "=");
	size_t length = digits + padding;

	if (!digits || padding > 2 || length % 4 || length >= SSH_BASE64_SIZE)
		return NULL;
	blob->length = base64_decode(blob->bytes, text, digits);
	return text + length;
}

const char *ssh_blob_encode(const struct ssh_blob *blob, char *text)
{
	base64_encode(text, blob->bytes, blob->length);
	return text;
}

bool ssh_take_number(struct cursor *from, size_t size, uint64_t *value)
{
	const uint8_t *bytes = cursor_take(from, size);

	*value = 0;
	for (size_t i = 0; bytes && i < size; i++)
		*value = *value << 8 | bytes[i];
	return bytes != NULL;
}

bool ssh_take_string(struct cursor *from, struct cursor *string)
{
	uint64_t length;

	if (!ssh_take_number(from, sizeof(uint32_t), &length))
		return false;
	*string = (struct cursor){ cursor_take(from, (size_t)length), (size_t)length };
	return string->data != NULL;
}

bool ssh_string_is(struct cursor string, const char *text)
{
	return string.left == strlen(text) && memcmp(string.data, text, string.left) == 0;
}

/* An mpint above zero, without its leading zeros. */
static bool take_positive(struct cursor *from, struct cursor *number)
{
	if (!ssh_take_string(from, number) || (number->left && number->data[0] & 0x80))
		return false;
	while (number->left && !number->data[0])
		cursor_take(number, 1);
	return number->left > 0;
}

const char *ssh_take_host_key(struct cursor *from, struct key *key)
{
	struct cursor exponent, modulus;
	uint64_t value;
	int error;

	if (!take_positive(from, &exponent) || !take_positive(from, &modulus))
		return DAMAGED_KEY;
	if (modulus.left != KEY_MODULUS_SIZE || exponent.left > sizeof(uint32_t))
		return "this SSH key is not 2048-bit RSA, so it is no adb key";
	ssh_take_number(&exponent, exponent.left, &value);
	error = rsa_blob_make(key->blob, modulus.data, (uint32_t)value);
	if (!error)
		error = rsa_blob_fingerprints(key->blob, key->sha256, key->md5);
	key->comment[0] = '\0';
	return !error ? NULL : error == -ENOMEM ? key_out_of_memory : DAMAGED_KEY;
}

bool ssh_fingerprint_host_key(const struct key *key, char *sha256)
{
	static const char type[] = "\0\0\0\7ssh-rsa";
	uint8_t bytes[sizeof(type) + 16 + KEY_MODULUS_SIZE] = { 0 }, modulus[KEY_MODULUS_SIZE];
	uint32_t exponent = rsa_blob_numbers(key->blob, modulus);
	/* It is 3 or 65537. */
	uint8_t exponent_size = exponent > UINT8_MAX ? 3 : 1;
	uint8_t *end = mempcpy(bytes, type, sizeof(type) - 1);

	end[3] = exponent_size;
	end += 4;
	while (exponent_size--)
		*end++ = (uint8_t)(exponent >> 8 * exponent_size);
	/* The modulus has its top bit set, so a zero goes first, and the length is 257. */
	end[2] = end[3] = 1;
	end = mempcpy(end + 5, modulus, sizeof(modulus));
	return sha256_in_hex(bytes, (size_t)(end - bytes), sha256);
}

static bool take_key_fields(struct cursor *from, struct public_key *key)
{
	const struct algorithm *algorithm = key->algorithm;
	struct cursor curve;

	if (algorithm->type == EVP_PKEY_RSA)
		return take_positive(from, &key->exponent) && take_positive(from, &key->modulus);
	if (algorithm->type == EVP_PKEY_EC &&
	    !(ssh_take_string(from, &curve) &&
	      ssh_string_is(curve, strrchr(algorithm->key_name, '-') + 1)))
		return false;
	return ssh_take_string(from, &key->point) && key->point.left == algorithm->point_size;
}

static const char *read_public_key(struct cursor bytes, struct public_key *key)
{
	struct cursor name;

	*key = (struct public_key){ 0 };
	if (!ssh_take_string(&bytes, &name))
		return DAMAGED_KEY;
	for (size_t i = 0; i < ARRAY_SIZE(algorithms) && !key->algorithm; i++) {
		if (ssh_string_is(name, algorithms[i].key_name))
			key->algorithm = &algorithms[i];
	}
	if (!key->algorithm)
		return "an authority's SSH key must be Ed25519, ECDSA or RSA";
	if (!take_key_fields(&bytes, key) || bytes.left)
		return DAMAGED_KEY;
	if (key->algorithm->type == EVP_PKEY_RSA && key->modulus.left < MIN_RSA_BYTES)
		return "an authority's RSA key must have at least 2048 bits";
	return NULL;
}

const char *ssh_check_authority(struct cursor public_key)
{
	struct public_key key;

	return read_public_key(public_key, &key);
}

static BIGNUM *number_from(struct cursor bytes)
{
	return BN_bin2bn(bytes.data, (int)bytes.left, NULL);
}

static bool set_ecdsa(EVP_PKEY *pkey, const struct public_key *key)
{
	EC_KEY *ec = EC_KEY_new_by_curve_name(key->algorithm->curve);
	bool done = ec && EC_KEY_oct2key(ec, key->point.data, key->point.left, NULL) &&
		    EVP_PKEY_set1_EC_KEY(pkey, ec);

	EC_KEY_free(ec);
	return done;
}

static EVP_PKEY *make_pkey(const struct public_key *key)
{
	int type = key->algorithm->type;
	EVP_PKEY *pkey;

	if (type == EVP_PKEY_ED25519)
		return EVP_PKEY_new_raw_public_key(type, NULL, key->point.data, key->point.left);
	if (type == EVP_PKEY_RSA)
		return rsa_pkey_new(key->modulus, key->exponent);
	pkey = EVP_PKEY_new();
	if (pkey && set_ecdsa(pkey, key))
		return pkey;
	EVP_PKEY_free(pkey);
	return NULL;
}

/* OpenSSH has the two numbers as mpints. Allocates DER and returns its length, or 0 or less. */
static int encode_ecdsa_signature(struct cursor value, uint8_t **der)
{
	struct cursor r_bytes, s_bytes;
	ECDSA_SIG *signature;
	BIGNUM *r, *s;
	int length = 0;

	if (!take_positive(&value, &r_bytes) || !take_positive(&value, &s_bytes) || value.left)
		return 0;
	signature = ECDSA_SIG_new();
	r = number_from(r_bytes);
	s = number_from(s_bytes);
	if (signature && r && s && ECDSA_SIG_set0(signature, r, s)) {
		length = i2d_ECDSA_SIG(signature, der);
	} else {
		BN_free(s);
		BN_free(r);
	}
	ECDSA_SIG_free(signature);
	return length;
}

static bool signature_holds(const struct public_key *key, const struct algorithm *algorithm,
			    struct cursor value, struct cursor content)
{
	const EVP_MD *hash = sha2_of_size(algorithm->hash_size);
	EVP_MD_CTX *verifier = EVP_MD_CTX_new();
	EVP_PKEY *pkey = make_pkey(key);
	uint8_t *der = NULL;
	bool valid;

	if (algorithm->type == EVP_PKEY_EC) {
		int length = encode_ecdsa_signature(value, &der);

		value = (struct cursor){ der, length > 0 ? (size_t)length : 0 };
	}
	valid = pkey && verifier && value.left &&
		EVP_DigestVerifyInit(verifier, NULL, hash, NULL, pkey) == 1 &&
		EVP_DigestVerify(verifier, value.data, value.left, content.data, content.left) == 1;
	OPENSSL_free(der);
	EVP_PKEY_free(pkey);
	EVP_MD_CTX_free(verifier);
	ERR_clear_error();
	return valid;
}

struct proof {
	const struct algorithm *algorithm;
	struct ssh_blob public_key, value, content;
};

static struct cursor cursor_over(const struct ssh_blob *blob)
{
	return (struct cursor){ blob->bytes, blob->length };
}

static int check_proof(const struct crypto_job *job)
{
	const struct proof *proof = job->input;
	struct public_key key;

	if (read_public_key(cursor_over(&proof->public_key), &key) ||
	    !signature_holds(&key, proof->algorithm, cursor_over(&proof->value),
			     cursor_over(&proof->content)))
		return -EBADMSG;
	return 0;
}

static bool copy_into(struct ssh_blob *blob, struct cursor bytes)
{
	if (bytes.left > sizeof(blob->bytes))
		return false;
	memcpy(blob->bytes, bytes.data, bytes.left);
	blob->length = bytes.left;
	return true;
}

const char *ssh_verify(struct cursor public_key, struct cursor signature, struct cursor content)
{
	struct proof proof = { 0 };
	struct cursor name, value;
	struct public_key key;
	const char *problem = read_public_key(public_key, &key);

	if (problem)
		return problem;
	if (!ssh_take_string(&signature, &name) || !ssh_take_string(&signature, &value) ||
	    signature.left || !copy_into(&proof.public_key, public_key) ||
	    !copy_into(&proof.value, value) || !copy_into(&proof.content, content))
		return "its signature is damaged";
	if (ssh_string_is(name, "ssh-rsa"))
		return "its signature uses SHA-1; sign it with ssh-keygen -t rsa-sha2-512";
	for (const struct algorithm *each = algorithms; each < algorithms + ARRAY_SIZE(algorithms);
	     each++) {
		proof.algorithm = each;
		if (ssh_string_is(name, each->signature_name) &&
		    strcmp(each->key_name, key.algorithm->key_name) == 0 &&
		    CRYPTO_RUN(check_proof, &proof, sizeof(proof), NULL, 0) == 0)
			return NULL;
	}
	return "its signature is wrong";
}
