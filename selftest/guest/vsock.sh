#!/bin/sh
# vsock as a target, a reverse listener and a transport, all on the guest's own loopback CID.
# board: --program socat --module vsock_loopback
. "$TOP/selftest/lib/sockets.sh"

setup_script() {
	modprobe vsock_loopback
}

test_forward() {
	use_daemon
	serve_word VSOCK-LISTEN:9200 hello
	assert_eq hello "$(hear "$(forwarded vsock:1:9200)")"
	assert_fails raw vsock:1:9201
	assert_fails raw vsock:9200
}

test_forward_loses_no_tail() {
	use_daemon
	assert_delivers_tail VSOCK-LISTEN:9202 "$(forwarded vsock:1:9202)"
}

test_reverse() {
	use_daemon
	adb reverse vsock:9203 localabstract:host
	assert_delivers_tail ABSTRACT-LISTEN:host VSOCK-CONNECT:1:9203
	adb reverse --remove vsock:9203
	assert_fails hear VSOCK-CONNECT:1:9203
}

test_listener_serves_a_trusted_host_only() {
	use_daemon --listen vsock:5555
	export ANDROID_SERIAL=vsock:1:5555
	adb connect "$ANDROID_SERIAL"
	wait_for_state device
	assert_eq 3000000 "$(raw source:3000000 | wc -c)"
	assert_eq hello "$(adb-loopback -s vsock:1:5555 --key "$TRUSTED_KEY" shell -n echo hello)"
	use_host_key "$STRANGER_KEY"
	spawn adb connect "$ANDROID_SERIAL"
	wait_for_state unauthorized
}

run_tests
