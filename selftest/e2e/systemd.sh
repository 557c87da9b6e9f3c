#!/bin/sh
# Readiness, the watchdog and socket activation, with systemd's own tool passing the sockets.
# runs: adb34
. "$TOP/selftest/lib/sockets.sh"

# activate OPTION...: the next daemon starts when one of these sockets is first used.
activate() {
	ADBD_TRANSPORT=--no-usb
	ADBD_WRAPPER="systemd-socket-activate -E ASAN_OPTIONS -E UBSAN_OPTIONS $*"
}

# refused_when_activated SOCAT_ADDRESS TEXT [FLAG...]
refused_when_activated() {
	address=$1 text=$2
	shift 2
	launch_daemon "$@"
	wait_for_log '^Listening on'
	echo knock | socat -u - "$address" || true
	wait_for_daemon_exit
	assert_eq 1 "$status"
	assert log_has "$text"
}

told() {
	[ "$(grep -o "$1" messages | wc -l)" -ge "${2:-1}" ]
}

test_the_life_cycle_is_told() {
	serve -u "UNIX-RECV:$T/notify" CREATE:messages
	ADBD_WRAPPER="env NOTIFY_SOCKET=$T/notify WATCHDOG_USEC=100000"
	use_daemon
	wait_until told READY=1
	wait_until told WATCHDOG=1 3
	assert_lacks "$(adb shell env)" NOTIFY_SOCKET
	kill -HUP "$(daemon_pid)"
	wait_until told READY=1 2
	assert told 'RELOADING=1'
	stop_daemon
	wait_until told STOPPING=1
}

test_a_reload_is_told_once_a_full_queue_has_room() {
	serve -u "UNIX-RECV:$T/notify" CREATE:messages
	ADBD_WRAPPER="env NOTIFY_SOCKET=$T/notify"
	start_daemon
	wait_until told READY=1
	kill -STOP "$server"
	while echo filler | socat -T 0.2 -u - "UNIX-SENDTO:$T/notify,nonblock" 2>/dev/null; do :; done
	kill -HUP "$(daemon_pid)"
	adbctl status >/dev/null
	kill -CONT "$server"
	wait_until told READY=1 2
	assert told RELOADING=1
}

test_a_manager_that_cannot_be_told_costs_only_a_line() {
	ADBD_WRAPPER="env NOTIFY_SOCKET=relative"
	start_daemon
	assert log_has 'ignoring NOTIFY_SOCKET=relative'
	ADBD_WRAPPER="env NOTIFY_SOCKET=$T/absent"
	start_daemon
	wait_for_log 'cannot notify systemd: No such file'
	stop_daemon
}

test_what_was_meant_for_another_process_is_ignored() {
	serve -u ABSTRACT-RECV:notify CREATE:messages
	ADBD_WRAPPER="env NOTIFY_SOCKET=@notify WATCHDOG_USEC=2000 WATCHDOG_PID=1 LISTEN_FDS=1 LISTEN_PID=1"
	use_daemon
	stop_daemon
	wait_until told STOPPING=1
	assert_eq READY=1STOPPING=1 "$(cat messages)"
}

test_plain_tls_and_unix_sockets_are_served() {
	activate -l "$DEVICE" -l 7556 -l "$T/socket" --fdname=tlsx:tls:local
	launch_daemon
	wait_until test -S socket
	connect_device
	assert_eq plain "$(adb shell echo plain)"
	adb connect 127.0.0.1:7556 >/dev/null
	assert_eq secret "$(adb -s 127.0.0.1:7556 wait-for-device shell echo secret)"
	assert_eq local "$("$BUILD/adb-loopback" -s "unix:$T/socket" shell echo local)"
	assert status_has "tcp:$DEVICE\$"
	assert status_has 'tls:.*7556$'
	use_host_key "$STRANGER_KEY"
	connect_device unauthorized
	stop_daemon
	assert test -S socket
}

# systemd keeps a copy, through which it starts the next daemon.
test_the_socket_listens_on_after_a_stop() {
	printf '%s\n' "sleep 600 & echo \$! >$T/holder" 'exec "$@"' >keep-a-copy
	activate -l 127.0.0.1:7557 sh "$T/keep-a-copy"
	defer "kill \$(cat $T/holder)"
	launch_daemon
	wait_until socat -u /dev/null TCP:127.0.0.1:7557
	wait_for_log '^adbd: ready'
	stop_daemon
	assert tcp_listening 7557
}

test_no_auth_refuses_a_network_socket() {
	activate -l 7555
	refused_when_activated "TCP:$DEVICE" 'refusing to listen on tcp:.*7555 with no-auth' --no-auth
}

test_no_auth_serves_a_loopback_socket() {
	activate -l "$DEVICE"
	launch_daemon --no-auth
	wait_until tcp_listening 7555
	use_host_key "$STRANGER_KEY"
	connect_device
}

test_sockets_of_the_wrong_kind_are_refused() {
	activate --datagram -l "$DEVICE"
	refused_when_activated "UDP:$DEVICE" 'expected a listening stream socket'
	activate -l "$T/socket" --fdname=tls
	refused_when_activated "UNIX:$T/socket" 'only a TCP socket can be named tls'
}

run_tests
