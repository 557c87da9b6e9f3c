#!/bin/sh
# What the three processes mean for TLS, for forwards, and for a service's memory.
# runs: adb34
. "$TOP/selftest/lib/sockets.sh"

# A sanitizer's memory would hide the daemon's own.
ADBD=$BUILD/adbd

# The forward's target is the reverse's listener, so it acts at the instant of the connection.
test_a_forward_is_acknowledged_before_its_target_can_act() {
	use_daemon
	adb forward tcp:9000 tcp:9001
	adb reverse tcp:9001 tcp:9002
	assert_status 0 python3 -c 'if True:
		import socket
		server = socket.create_server(("127.0.0.1", 9002))
		lost = 0
		for _ in range(1000):
			with socket.create_connection(("127.0.0.1", 9000)) as client:
				far_end = server.accept()[0]
				client.sendall(b"hello")
			lost += far_end.recv(5) != b"hello"
			far_end.close()
		print(lost)'
	assert_eq 0 "$stdout" "connections that lost their data"
}

one_more_stream_fills_the_link() {
	spawn sh -c 'exec adb shell sleep 600 </dev/zero'
	[ "$(daemon_memory RssAnon)" -gt 7000 ]
}

test_a_service_holds_none_of_the_queues() {
	use_daemon
	# How much of one stream is queued depends on how adb happened to cut it into packets.
	wait_until one_more_stream_fills_the_link
	assert test "$(adb shell 'grep RssAnon /proc/$PPID/status' | tr -cd 0-9)" -lt 2000
}

test_links_take_the_user_that_the_system_has_for_them() {
	{ cat /etc/passwd && echo 'adbd-link:x:777:777::/:/bin/false'; } >passwd
	assert_contains "$(unshare -m sh -c 'mount --bind passwd /etc/passwd && exec "$@"' sh \
		"$ADBD" --config /dev/null --no-usb --no-auth --check)" 'links run as uid 777,'
}

test_a_link_runs_in_a_fork_when_the_loader_fails() {
	mkdir libraries
	ADBD_WRAPPER="env LD_LIBRARY_PATH=$T/libraries"
	start_daemon
	echo damaged >libraries/libseccomp.so.2
	wait_until prints device sh -c "adb connect $DEVICE >/dev/null; adb get-state"
	wait_for_log 'links run without a fresh copy of the program'
	assert_eq hello "$(adb shell echo hello)"
}

test_a_daemon_that_is_started_through_its_loader_serves() {
	ADBD_WRAPPER=$(ldd "$ADBD" | awk '$1 ~ /^\// { print $1 }')
	start_daemon
	wait_until prints device sh -c "adb connect $DEVICE >/dev/null; adb get-state"
	assert_eq hello "$(adb shell echo hello)"
	# The loader's exit status would be taken for a sanitizer's.
	wait_for_log 'its link exited with status'
	: >"$DAEMON_LOG"
}

run_tests
