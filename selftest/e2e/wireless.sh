#!/bin/sh
# TLS and pairing with a stock adb.
# runs: adb34
. "$TOP/selftest/lib/e2e.sh"

ADBD_TRANSPORT="--no-usb --listen tls:$DEVICE"
PAIRING=127.0.0.1:7700

# begin_pairing [ARGUMENT...]: its output goes to "pairing", and then its status to "paired".
begin_pairing() {
	rm -f pairing paired
	# shellcheck disable=SC2016 # for the inner shell
	spawn sh -c '"$@" >pairing 2>&1; echo $? >paired' sh \
		"${ADBD%/*}/adbctl" --control "$CONTROL" pair "$@"
	wait_until grep -qs '^Waiting' pairing
}

# pairing_ends STATUS TEXT
pairing_ends() {
	wait_until test -s paired
	assert_eq "$1" "$(cat paired)" "the status of adbctl pair"
	assert_contains "$(cat pairing)" "$2"
}

stranger_is_refused() {
	adb disconnect >/dev/null
	_refusals=$(grep -c 'is not trusted' "$DAEMON_LOG") || true
	spawn adb connect "$DEVICE" >/dev/null 2>&1
	wait_until not prints "$_refusals" grep -c 'is not trusted' "$DAEMON_LOG"
	assert_fails adb shell true
}

as_stranger() {
	use_host_key "$STRANGER_KEY"
	start_daemon "$@"
}

test_files_and_commands_cross_tls() {
	use_daemon
	assert_status 7 adb shell 'echo hello; exit 7'
	assert_eq hello "$stdout"
	random_file data 20000000
	adb push -Z data "$T/pushed"
	adb pull "$T/pushed" pulled
	assert_same_file data pulled
	assert_matches "$(online_hosts)" '^tls:127.0.0.1:'
	assert status_has ' key: SHA256:[0-9a-f]{64}'
}

test_a_host_with_several_keys_shows_the_trusted_one() {
	start_daemon
	export ADB_VENDOR_KEYS="$TRUSTED_KEY"
	use_host_key "$STRANGER_KEY"
	connect_device
	assert_eq hello "$(adb shell echo hello)"
	unset ADB_VENDOR_KEYS
	use_host_key "$TRUSTED_KEY"
}

# adb's first hello has a share only for X25519, so it is asked for a second one.
test_a_system_policy_that_forces_a_second_hello_lets_the_host_in() {
	cat >policy <<-END
		openssl_conf = init
		[init]
		ssl_conf = ssl
		[ssl]
		system_default = tls
		[tls]
		Groups = P-256
		Ciphersuites = TLS_AES_256_GCM_SHA384
	END
	mount --bind policy /etc/ssl/openssl.cnf
	defer 'umount /etc/ssl/openssl.cnf'
	use_host_key "$TRUSTED_KEY"
	start_daemon --verbose
	connect_device
	assert_eq hello "$(adb shell echo hello)"
	wait_for_log 'TLS uses TLS_AES_256_GCM_SHA384'
}

test_no_auth_does_not_open_a_tls_listener() {
	as_stranger --no-auth
	stranger_is_refused
}

test_pair_connect_restart_and_remove() {
	as_stranger
	stranger_is_refused
	begin_pairing
	code=$(sed -n 's/^Pairing code: //p' pairing)
	assert_matches "$code" '^[0-9]{6}$'
	address=$(sed -n 's/^  adb pair //p' pairing)
	assert_status 0 adb pair "$address" "$code"
	assert_matches "$stdout" 'Successfully paired .*guid=adb-'
	pairing_ends 0 "adb connect $DEVICE"
	refute tcp_listening "${address##*:}"

	restart_daemon
	connect_device
	assert_eq hello "$(adb shell echo hello)"

	adbctl keys remove "$(sed -n 's/^Paired with .*\([0-9a-f]\{64\}\).*/\1/p' pairing)"
	wait_until not prints device device_state
	stranger_is_refused
}

test_pairing_keeps_a_keys_options() {
	as_stranger
	adbctl keys add "command=\"echo forced\" $(cat "$STRANGER_KEY.pub")"
	begin_pairing --port "$PAIRING" --code 123456
	assert_matches "$(adb pair "$PAIRING" 123456)" 'Successfully paired'
	pairing_ends 0 Paired
	connect_device
	assert_eq forced "$(adb shell echo mine)"
}

test_wrong_codes_end_the_pairing() {
	as_stranger
	begin_pairing --port 7700 --code 123456
	for guess in 123457 000000 1234567; do
		assert_lacks "$(adb pair "$PAIRING" "$guess" 2>&1)" Successfully
	done
	pairing_ends 1 'too many wrong codes'
	assert_lacks "$(adb pair "$PAIRING" 123456 2>&1)" Successfully
	stranger_is_refused
}

test_a_typing_mistake_and_a_silent_peer_do_no_harm() {
	as_stranger
	begin_pairing --port "$PAIRING" --qr 'WIFI:T:ADB;S:studio-x;P:s3cr3t!pw;;'
	mkfifo silence
	spawn sh -c "exec openssl s_client -quiet -connect $PAIRING 0<>silence" >/dev/null 2>&1
	assert_lacks "$(adb pair "$PAIRING" 's3cr3t!pv' 2>&1)" Successfully
	assert_contains "$(adb pair "$PAIRING" 's3cr3t!pw')" Successfully
	pairing_ends 0 'Wrong code from 127.0.0.1'
	connect_device
}

test_a_port_scan_ends_the_pairing() {
	as_stranger
	begin_pairing --port "$PAIRING"
	while socat -u /dev/null "TCP:$PAIRING" 2>/dev/null; do :; done
	pairing_ends 1 'too many connections that did not try to pair'
}

test_the_exchange_has_no_rights() {
	as_stranger
	begin_pairing --port "$PAIRING"
	spawn bash -c 'exec 3<>/dev/tcp/127.0.0.1/7700; exec cat <&3'
	wait_until pgrep -P "$(daemon_pid)" -u 65530 adbd:link
	child=/proc/$(pgrep -P "$(daemon_pid)" adbd:link)
	wait_until grep -q '^Seccomp:.2' "$child/status"
	assert grep -q '^CapPrm:.0*$' "$child/status"
	stop_daemon
	wait_until process_gone "${child#/proc/}"
}

test_pairing_names_a_port_in_use_and_a_missing_tls_listener() {
	ADBD_TRANSPORT="--no-usb --listen tcp:$DEVICE"
	as_stranger
	assert_status 1 adbctl pair --port "$DEVICE"
	assert_matches "$stderr" '^adbctl: cannot start pairing: Address (already )?in use$'
	begin_pairing --port "$PAIRING" --code 123456
	adb pair "$PAIRING" 123456
	pairing_ends 0 'No TLS listener is on'
}

test_pairing_has_a_time_limit() {
	as_stranger --pairing-timeout 1
	begin_pairing --port 7700
	pairing_ends 1 pairing-timeout
	refute tcp_listening 7700
}

test_pairing_ends_with_adbctl_and_is_one_at_a_time() {
	as_stranger
	spawn "${ADBD%/*}/adbctl" --control "$CONTROL" pair --port 7700
	client=$!
	wait_until tcp_listening 7700
	assert_status 1 adbctl pair
	assert_contains "$stderr" 'another pairing'
	kill "$client"
	wait_until not tcp_listening 7700
}

test_a_key_that_cannot_be_saved_is_not_paired() {
	touch not-a-directory
	as_stranger --state-dir "$T/not-a-directory/state"
	begin_pairing --port 7700 --code 123456
	assert_lacks "$(adb pair "$PAIRING" 123456 2>&1)" Successfully
	pairing_ends 1 'cannot save the key'
}

run_tests
