/* The AUTH exchange. */
#include "adbd/monitor/auth/token_gate.h"

#include <stdlib.h>
#include <string.h>

#include "adbd/base/buffer.h"
#include "adbd/base/log.h"
#include "adbd/base/random.h"
#include "adbd/monitor/audit_log.h"
#include "adbd/monitor/auth/approval.h"
#include "adbd/monitor/auth/holders.h"
#include "adbd/monitor/auth/keyring.h"
#include "adbd/monitor/auth/throttle.h"
#include "adbd/protocol/packet.h"

#define MAX_TOKENS 256
#define REMEMBERED_PROOFS 8
/* A key, and a grant as its comment. */
#define MAX_OFFER 4096
#define NO_TRUSTED_KEY "it signed with no trusted key, and offered none"

struct proof {
	uint8_t token[KEY_TOKEN_SIZE];
	uint8_t signature[KEY_SIGNATURE_SIZE];
};

struct exchange {
	struct applicant applicant;
	struct throttled_job job;

	uint8_t token[KEY_TOKEN_SIZE];
	/* The host may reply once to each token. */
	bool token_outstanding;
	unsigned int tokens_sent;
	/* The reply that waits for its turn. */
	uint32_t reply_type;
	struct buffer reply;

	/* Signatures by unknown keys, kept to check that the host holds a key that it offers. */
	struct buffer proofs;
	bool offered, offer_proven, offer_approved, offer_allowed_once;
	/* The grant in its offer, or NULL. */
	struct grant *grant;
	/* A listed key that it signed with, but that was refused. Another may yet let it in. */
	struct key refused_key;
	bool admitted;
};

static struct log_limit refusals;

static void challenge(struct exchange *exchange)
{
	struct host *host = exchange->applicant.host;
	int error;

	if (++exchange->tokens_sent > MAX_TOKENS) {
		host_close(host, "too many attempts to authenticate");
	} else if ((error = random_fill(exchange->token, KEY_TOKEN_SIZE))) {
		host_close(host, "the kernel gives no random numbers: %s", strerror(-error));
	} else {
		exchange->token_outstanding = true;
		host_challenge(host, MONITOR_TOKEN, exchange->token, KEY_TOKEN_SIZE);
	}
}

static void admit(struct exchange *exchange, struct claim claim, bool once)
{
	exchange->admitted = true;
	buffer_free(&exchange->proofs);
	holders_admit(exchange->applicant.host, &claim, once);
}

static void on_approved(struct applicant *applicant, bool once)
{
	struct exchange *exchange = container_of(applicant, struct exchange, applicant);

	exchange->offer_approved = true;
	exchange->offer_allowed_once = once;
	if (exchange->offer_proven)
		admit(exchange, applicant_claim(applicant), once);
	else
		challenge(exchange);
}

static bool is_by(const struct proof *proof, const struct key *key)
{
	return rsa_blob_verify(key->blob, proof->token, proof->signature);
}

static bool would_admit(const struct claim *claim)
{
	struct ruling ruling;

	ruling_make(&ruling, claim);
	return ruling.outcome == RULING_ADMITTED;
}

/* Stored grants wait for the host's offer, which may bring a newer one. */
static bool admit_signer(struct exchange *exchange, const struct proof *proof)
{
	struct applicant *applicant = &exchange->applicant;

	if (exchange->offer_approved && is_by(proof, &applicant->key)) {
		admit(exchange, applicant_claim(applicant), exchange->offer_allowed_once);
		return true;
	}
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		const struct claim claim = { .host = applicant->host, .key = &each->key };

		if (each->kind != KEY_OF_HOST || !is_by(proof, &each->key))
			continue;
		if (would_admit(&claim))
			admit(exchange, claim, false);
		else
			exchange->refused_key = each->key;
		break;
	}
	return exchange->admitted;
}

static void check_signature(struct exchange *exchange)
{
	struct proof proof;

	if (exchange->reply.length == KEY_SIGNATURE_SIZE) {
		memcpy(proof.token, exchange->token, KEY_TOKEN_SIZE);
		memcpy(proof.signature, exchange->reply.data, KEY_SIGNATURE_SIZE);
		if (admit_signer(exchange, &proof))
			return;
		/* If this one is not kept, the host is simply asked to sign again once approved. */
		if (exchange->proofs.length < REMEMBERED_PROOFS * sizeof(proof))
			buffer_append(&exchange->proofs, &proof, sizeof(proof));
	}
	challenge(exchange);
}

static bool has_signed_with(const struct exchange *exchange, const struct key *key)
{
	const struct proof *proofs = (const struct proof *)exchange->proofs.data;

	for (size_t i = 0; i < exchange->proofs.length / sizeof(*proofs); i++) {
		if (is_by(&proofs[i], key))
			return true;
	}
	return false;
}

static void tell_of_refused_key(struct exchange *exchange)
{
	struct host *host = exchange->applicant.host;
	struct ruling ruling;

	ruling_make(&ruling, &(struct claim){ .host = host, .key = &exchange->refused_key });
	if (ruling.outcome == RULING_REFUSED)
		ruling_log_refusal(&ruling, host);
}

static void refuse_offer(const struct applicant *applicant, const char *reason)
{
	struct ruling ruling = { .rights.key = applicant->key };

	ruling_refuse(&ruling, "%s", reason);
	ruling_log_refusal(&ruling, applicant->host);
}

/* adb offers only its own key, but signs with those of ADB_VENDOR_KEYS too. */
static void prefer_key(struct exchange *exchange, const struct key *key)
{
	if (strcmp(key->sha256, exchange->applicant.key.sha256) != 0 &&
	    has_signed_with(exchange, key))
		exchange->applicant.key = *key;
}

static void look_for_stored_grant(struct exchange *exchange)
{
	for (const struct trusted_key *each = NULL; (each = keyring_next(each));) {
		if (each->kind == KEY_GRANT && has_signed_with(exchange, &each->key) &&
		    would_admit(
			    &(struct claim){ exchange->applicant.host, &each->key, NULL, true })) {
			prefer_key(exchange, &each->key);
			return;
		}
	}
}

/* Returns NULL, or what is wrong. */
static const char *take_grant(struct exchange *exchange, const char *text)
{
	const char *problem;

	if (!exchange->grant)
		exchange->grant = malloc(sizeof(*exchange->grant));
	problem = exchange->grant ? grant_parse(exchange->grant, text) : key_out_of_memory;
	if (problem)
		return problem;
	exchange->applicant.grant = exchange->grant;
	prefer_key(exchange, &exchange->grant->key);
	return NULL;
}

static void check_offer(struct exchange *exchange)
{
	struct applicant *applicant = &exchange->applicant;
	bool was_challenged = exchange->offer_approved && applicant->grant;
	char line[MAX_OFFER + 1] = "";
	const char *problem, *comment = line + KEY_BASE64_LENGTH;

	if (exchange->reply.length)
		memcpy(line, exchange->reply.data, exchange->reply.length);
	exchange->offered = true;
	exchange->offer_approved = exchange->offer_allowed_once = false;
	applicant->grant = NULL;
	problem = key_parse(&applicant->key, line, strlen(line));
	if (problem) {
		log_limited(&refusals, "%s: refused the key that it offered: %s",
			    applicant->host->name, problem);
		audit_refusal(applicant->host->name, NULL, problem);
		return;
	}
	comment += strspn(comment, " \t");
	if (grant_seen_in(comment))
		problem = take_grant(exchange, comment);
	else
		look_for_stored_grant(exchange);
	if (*exchange->refused_key.sha256 &&
	    strcmp(exchange->refused_key.sha256, applicant->key.sha256) != 0)
		tell_of_refused_key(exchange);
	exchange->offer_proven = has_signed_with(exchange, &applicant->key);
	if (!problem && was_challenged && !exchange->offer_proven)
		problem = "it does not hold the key that its grant is for";
	if (problem)
		refuse_offer(applicant, problem);
	else
		approval_request(applicant);
}

static bool on_turn(struct throttled_job *job)
{
	struct exchange *exchange = container_of(job, struct exchange, job);

	if (exchange->reply_type == ADB_AUTH_SIGNATURE)
		check_signature(exchange);
	else
		check_offer(exchange);
	buffer_free(&exchange->reply);
	return exchange->admitted;
}

static bool receive(struct host *host, const struct message *message)
{
	struct exchange *exchange = host->gate_data;
	size_t length = min_size(message->length, MAX_OFFER);

	if (message->type != LINK_AUTH || !exchange->token_outstanding ||
	    (message->arg != ADB_AUTH_SIGNATURE && message->arg != ADB_AUTH_PUBLIC_KEY))
		return false;
	exchange->token_outstanding = false;
	exchange->reply_type = message->arg;
	if (buffer_append(&exchange->reply, message->data, length) < 0)
		host_close(host, "out of memory");
	else
		throttle_submit(&exchange->job);
	return true;
}

static void begin(struct host *host)
{
	struct exchange *exchange = calloc(1, sizeof(*exchange));

	if (!exchange) {
		host_close(host, "out of memory");
		return;
	}
	exchange->applicant.host = host;
	exchange->applicant.approved = on_approved;
	exchange->job.run = on_turn;
	host->gate_data = exchange;
	challenge(exchange);
}

static void tell_of_silent_stranger(struct exchange *exchange)
{
	const char *name = exchange->applicant.host->name;

	if (*exchange->refused_key.sha256) {
		tell_of_refused_key(exchange);
		return;
	}
	log_limited(&refusals, "%s: refused: " NO_TRUSTED_KEY, name);
	audit_refusal(name, NULL, NO_TRUSTED_KEY);
}

static void end(struct host *host)
{
	struct exchange *exchange = host->gate_data;

	if (!exchange)
		return;
	if (exchange->proofs.length && !exchange->offered)
		tell_of_silent_stranger(exchange);
	throttle_cancel(&exchange->job);
	approval_withdraw(&exchange->applicant);
	buffer_free(&exchange->proofs);
	buffer_free(&exchange->reply);
	free(exchange->grant);
	free(exchange);
}

const struct host_gate token_gate = { .begin = begin, .receive = receive, .end = end };
