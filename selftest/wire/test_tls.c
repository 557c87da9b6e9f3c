/* What a TLS listener does with hosts that stock adb cannot play. */
#include <errno.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "adbd/base/io.h"
#include "selftest/unit/suite.h"
#include "selftest/wire/auth_steps.h"
#include "selftest/wire/faulty.h"

#define TLS_LISTENER "listening on tls:"

static struct fixture adbd;
static struct host_link *host;
static SSL *tls;
static struct injection *injection;
static char target[64];

static void send_greeting(void)
{
	struct host_packet packet;

	ck_host(host, host_greet(host, &(struct host_options){ 0 }));
	ck_host(host, host_receive(host, &packet));
	ck_assert_uint_eq(packet.header.command, ADB_STLS);
}

static void send_stls(void)
{
	ck_host(host, host_send(host, ADB_STLS, ADB_STLS_VERSION, 0, NULL, 0));
}

/* The client will show `shown`, if that is not NULL. */
static void prepare_client(const struct host_key *shown, int highest_version)
{
	SSL_CTX *client = SSL_CTX_new(TLS_client_method());
	X509 *certificate = X509_new();

	tls = SSL_new(client);
	SSL_CTX_free(client);
	ck_assert(SSL_set_max_proto_version(tls, highest_version));
	ck_assert(set_nonblocking(host->channel->fd, false) == 0 &&
		  SSL_set_fd(tls, host->channel->fd));
	if (shown) {
		EVP_PKEY *key = host_key_openssl(shown);

		X509_gmtime_adj(X509_getm_notBefore(certificate), 0);
		X509_gmtime_adj(X509_getm_notAfter(certificate), 0);
		ck_assert(X509_set_pubkey(certificate, key) &&
			  X509_sign(certificate, key, EVP_sha256()) &&
			  SSL_use_certificate(tls, certificate) && SSL_use_PrivateKey(tls, key));
	}
	X509_free(certificate);
}

static void send_in_tls(uint32_t command, uint32_t arg0, uint32_t arg1, const char *text)
{
	const struct packet_header header = { command, arg0, arg1, (uint32_t)strlen(text), 0 };
	uint8_t wire[PACKET_HEADER_SIZE + 64];

	packet_encode(wire, &header);
	memcpy(wire + PACKET_HEADER_SIZE, text, header.length);
	ck_assert_int_gt(SSL_write(tls, wire, (int)(PACKET_HEADER_SIZE + header.length)), 0);
}

/* Returns its command, or 0 if the connection has ended. */
static uint32_t receive_in_tls(void)
{
	uint8_t bytes[ADB_MIN_PAYLOAD];
	struct packet_header header;

	if (SSL_read(tls, bytes, PACKET_HEADER_SIZE) != PACKET_HEADER_SIZE)
		return 0;
	ck_assert_ptr_null(packet_decode(&header, bytes));
	if (header.length)
		ck_assert_int_eq(SSL_read(tls, bytes, (int)header.length), header.length);
	return header.command;
}

static void expect_service(void)
{
	ck_assert_uint_eq(receive_in_tls(), ADB_CNXN);
	send_in_tls(ADB_OPEN, 1, 0, "source:1");
	ck_assert_uint_eq(receive_in_tls(), ADB_OKAY);
}

static void expect_no_access(const char *logged)
{
	fixture_await_log(&adbd, logged);
	if (tls)
		ck_assert_uint_eq(receive_in_tls(), 0);
	else
		ck_host(host, host_await_close(host));
	ck_assert_ptr_null(strstr(fixture_log(&adbd), ": connected"));
}

static void set_up(void)
{
	const char *address;

	signal(SIGPIPE, SIG_IGN);
	adbd = (struct fixture){ .authenticate = true };
	fixture_prepare(&adbd);
	injection = faulty_choose(&adbd);
	fixture_start(&adbd, "--listen=tls:127.0.0.1:0", NULL);
	address = fixture_await_log(&adbd, TLS_LISTENER) + strlen(TLS_LISTENER);
	snprintf(target, sizeof(target), "tcp:%.*s", (int)strcspn(address, "\n"), address);
	ck_assert_int_eq(host_link_open(&host, target, HOST_TIMEOUT_MS), 0);
}

static void tear_down(void)
{
	SSL_free(tls);
	host_link_free(host);
	fixture_stop(&adbd);
}

enum {
	STLS_FIRST,
	STLS_AFTER_HELLO,
	STLS_AFTER_HANDSHAKE,
	STLS_INSIDE_TLS,
	STLS_PLACES
};

/* Stock adb can produce each of these orders, depending on how its threads are scheduled. */
START_TEST(a_trusted_host_gets_in_wherever_its_stls_lands)
{
	send_greeting();
	prepare_client(adbd.key, TLS1_3_VERSION);
	if (_i == STLS_AFTER_HELLO) {
		/* With nothing to read from, the handshake stops after its first flight. */
		SSL_set0_rbio(tls, BIO_new(BIO_s_mem()));
		ck_assert_int_eq(SSL_get_error(tls, SSL_connect(tls)), SSL_ERROR_WANT_READ);
		SSL_set_rfd(tls, host->channel->fd);
	}
	if (_i < STLS_AFTER_HANDSHAKE)
		send_stls();
	ck_assert_int_eq(SSL_connect(tls), 1);
	if (_i == STLS_AFTER_HANDSHAKE) {
		await_hosts_online(&adbd, 1);
		send_stls();
	}
	if (_i == STLS_INSIDE_TLS)
		send_in_tls(ADB_STLS, ADB_STLS_VERSION, 0, "");
	expect_service();
}
END_TEST

START_TEST(an_unknown_key_gets_nothing)
{
	struct host_key *stranger = fixture_new_key();

	send_greeting();
	send_stls();
	prepare_client(stranger, TLS1_3_VERSION);
	SSL_connect(tls);
	expect_no_access("is not trusted");
	host_key_free(stranger);
}
END_TEST

START_TEST(no_certificate_gets_nothing)
{
	send_greeting();
	send_stls();
	prepare_client(NULL, TLS1_3_VERSION);
	SSL_connect(tls);
	expect_no_access("did not return a certificate");
}
END_TEST

START_TEST(older_tls_is_refused)
{
	send_greeting();
	send_stls();
	prepare_client(adbd.key, TLS1_2_VERSION);
	ck_assert_int_le(SSL_connect(tls), 0);
	expect_no_access("unsupported protocol");
}
END_TEST

START_TEST(tls_without_a_greeting_gets_nothing)
{
	prepare_client(adbd.key, TLS1_3_VERSION);
	ck_assert_int_le(SSL_connect(tls), 0);
	expect_no_access("bad magic");
}
END_TEST

START_TEST(nothing_in_the_clear_counts)
{
	static const uint32_t commands[] = { ADB_OPEN, ADB_AUTH, ADB_CNXN };

	send_greeting();
	if (_i % 2)
		send_stls();
	host_send(host, commands[_i / 2], ADB_AUTH_SIGNATURE, 0, NULL, 0);
	expect_no_access("answered STLS with something else");
}
END_TEST

START_TEST(an_endless_handshake_is_cut_short)
{
	static const uint8_t records[32 * KIB] = { SSL3_RT_HANDSHAKE, 3, 3, 0xff, 0xff };

	send_greeting();
	host_send_bytes(host, records, sizeof(records));
	expect_no_access("handshake is too long");
}
END_TEST

static void get_in(void)
{
	send_greeting();
	send_stls();
	prepare_client(adbd.key, TLS1_3_VERSION);
	ck_assert_int_eq(SSL_connect(tls), 1);
	ck_assert_uint_eq(receive_in_tls(), ADB_CNXN);
}

START_TEST(a_fresh_cnxn_ends_the_session)
{
	get_in();
	send_in_tls(ADB_CNXN, ADB_VERSION, ADB_MAX_PAYLOAD, "host::");
	ck_assert_uint_eq(receive_in_tls(), 0);
	fixture_await_log(&adbd, "second CNXN");
}
END_TEST

START_TEST(a_damaged_record_ends_the_session)
{
	static const uint8_t record[5 + 64] = { SSL3_RT_APPLICATION_DATA, 3, 3, 0, 64 };

	get_in();
	ck_host(host, host_send_bytes(host, record, sizeof(record)));
	fixture_await_log(&adbd, "TLS: decryption failed or bad record mac");
	ck_assert_uint_eq(receive_in_tls(), 0);
}
END_TEST

static void read_in_tls(uint8_t *bytes, size_t length)
{
	for (size_t done = 0, count = 0; done < length; done += count)
		ck_assert(SSL_read_ex(tls, bytes + done, length - done, &count));
}

/* The streams' first packets together are more than the sockets hold. */
START_TEST(a_host_that_stops_reading_loses_no_byte)
{
	static uint8_t payload[ADB_MAX_PAYLOAD];
	const uint32_t streams = 16;
	size_t left = (size_t)streams * ADB_MAX_PAYLOAD;

	get_in();
	for (uint32_t id = 1; id <= streams; id++)
		send_in_tls(ADB_OPEN, id, 0, "source:1048576");
	fixture_await_rest(&adbd);
	while (left) {
		struct packet_header header;

		read_in_tls(payload, PACKET_HEADER_SIZE);
		ck_assert_ptr_null(packet_decode(&header, payload));
		read_in_tls(payload, header.length);
		left -= header.length;
		if (header.command == ADB_WRTE)
			send_in_tls(ADB_OKAY, header.arg1, header.arg0, "");
	}
}
END_TEST

static bool has_a_link(void *data UNUSED)
{
	pid_t links[FIXTURE_MAX_PROCESSES];

	return fixture_find(&adbd, "link", links);
}

START_TEST(a_host_waits_for_random_numbers_while_others_are_served)
{
	struct host_packet packet;
	struct host_link *plain;

	injection->pool_is_empty = true;
	ck_host(host, host_greet(host, &(struct host_options){ 0 }));
	fixture_await(has_a_link, NULL, "the link to start");
	plain = fixture_connect(&adbd, NULL);
	fixture_assert_served(plain);
	host_link_free(plain);
	ck_assert_int_eq(poll(&(struct pollfd){ host->channel->fd, POLLIN, 0 }, 1, 0), 0);
	injection->pool_is_empty = false;
	ck_host(host, host_receive(host, &packet));
	ck_assert_uint_eq(packet.header.command, ADB_STLS);
	prepare_client(adbd.key, TLS1_3_VERSION);
	ck_assert_int_eq(SSL_connect(tls), 1);
	expect_service();
}
END_TEST

static void redial(void)
{
	SSL_free(tls);
	tls = NULL;
	host_link_free(host);
	ck_assert_int_eq(host_link_open(&host, target, HOST_TIMEOUT_MS), 0);
}

/* The record arrives in the same read as the CNXN, so it is delivered whatever came of that. */
static bool greet_with_a_record(void)
{
	static const uint8_t record[] = { SSL3_RT_HANDSHAKE, 3, 1, 0, 1, 0 };
	const struct packet_header header = { ADB_CNXN, ADB_VERSION, ADB_MAX_PAYLOAD, 0, 0 };
	uint8_t wire[PACKET_HEADER_SIZE + sizeof(record)];
	struct host_packet packet;

	packet_encode(wire, &header);
	memcpy(wire + PACKET_HEADER_SIZE, record, sizeof(record));
	return host_send_bytes(host, wire, sizeof(wire)) >= 0 && host_receive(host, &packet) >= 0;
}

static bool come_online(void)
{
	struct host_packet packet;

	if (host_greet(host, &(struct host_options){ 0 }) < 0 || host_receive(host, &packet) < 0)
		return false;
	prepare_client(adbd.key, TLS1_3_VERSION);
	return SSL_connect(tls) == 1 && receive_in_tls() == ADB_CNXN;
}

/* Returns how many attempts failed. The monitor's first use of OpenSSL is spared. */
static int fail_calls_of(bool (*attempt)(void), int step)
{
	int number = 1, failures = 0;
	bool ok, injected;

	ck_assert(come_online());
	do {
		redial();
		faulty_fail_call(&adbd, number);
		ok = attempt();
		injected = faulty_disarm();
		failures += !ok;
		number += step;
	} while (injected);
	ck_assert(ok);
	ck_assert_ptr_null(strstr(fixture_log(&adbd), "trusted"));
	return failures;
}

START_TEST(each_allocation_for_a_new_session_fails_in_turn)
{
	ck_assert_int_gt(fail_calls_of(greet_with_a_record, getenv("TEST_FULL") ? 1 : 3), 10);
}
END_TEST

START_TEST(allocations_throughout_a_handshake_fail_in_turn)
{
	/* OpenSSL does not survive every failure in the first use of an algorithm. */
	adbd.links_may_crash = true;
	adbd.worker_may_crash = true;
	injection->counts_tls_set_up = _i;
	ck_assert_int_gt(
		fail_calls_of(come_online, (getenv("TEST_FULL") ? 31 : 601) * (1 + 4 * _i)), 1);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_unchecked_fixture(tests, fixture_make_keys, NULL);
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_loop_test(tests, a_trusted_host_gets_in_wherever_its_stls_lands, 0, STLS_PLACES);
	tcase_add_test(tests, an_unknown_key_gets_nothing);
	tcase_add_test(tests, no_certificate_gets_nothing);
	tcase_add_test(tests, older_tls_is_refused);
	tcase_add_test(tests, tls_without_a_greeting_gets_nothing);
	tcase_add_loop_test(tests, nothing_in_the_clear_counts, 0, 6);
	tcase_add_test(tests, an_endless_handshake_is_cut_short);
	tcase_add_test(tests, a_fresh_cnxn_ends_the_session);
	tcase_add_test(tests, a_damaged_record_ends_the_session);
	tcase_add_test(tests, a_host_that_stops_reading_loses_no_byte);
	tcase_add_test(tests, a_host_waits_for_random_numbers_while_others_are_served);
	tcase_add_test(tests, each_allocation_for_a_new_session_fails_in_turn);
	tcase_add_loop_test(tests, allocations_throughout_a_handshake_fail_in_turn, 0, 2);
}
