#!/bin/sh
# adb reverse, with each of its requests.
# board: --program socat
. "$TOP/selftest/lib/sockets.sh"

fresh_daemon() {
	use_daemon
	adb reverse --remove-all
}

# Without the first column, which names the connection.
listed() {
	adb reverse --list | cut -s -d ' ' -f 2-
}

# listening_address PORT: in the kernel's hexadecimal.
listening_address() {
	awk -v port="$(printf %04X "$1")" '$4 == "0A" && sub(":" port "$", "", $2) { print $2 }' \
		/proc/net/tcp /proc/net/tcp6
}

test_picked_port_is_on_loopback_and_listed() {
	fresh_daemon
	serve_word ABSTRACT-LISTEN:host hello
	port=$(adb reverse tcp:0 localabstract:host)
	assert_eq 0100007F "$(listening_address "$port")"
	assert_eq hello "$(hear "TCP:127.0.0.1:$port")"
	assert_eq "tcp:$port localabstract:host" "$(listed)"
	adb reverse --remove "tcp:$port"
	refute tcp_listening "$port"
	assert_eq "" "$(listed)"
}

test_loses_no_tail() {
	fresh_daemon
	adb reverse tcp:9101 tcp:9102
	assert_delivers_tail TCP4-LISTEN:9102,reuseaddr,bind=127.0.0.1 TCP:127.0.0.1:9101
}

test_echoes_both_ways_at_once() {
	fresh_daemon
	serve ABSTRACT-LISTEN:host EXEC:cat
	adb reverse localabstract:board localabstract:host
	random_file data 3000000
	assert_echoes ABSTRACT-CONNECT:board data
}

# adb 34 aborts if it is asked for the old destination.
test_rebinding() {
	fresh_daemon
	serve_word ABSTRACT-LISTEN:first first
	serve_word ABSTRACT-LISTEN:second second
	adb reverse --no-rebind tcp:9103 localabstract:first
	assert_fails adb reverse --no-rebind tcp:9103 localabstract:second
	assert_contains "$stderr" "cannot rebind"
	assert_eq first "$(hear TCP:127.0.0.1:9103)"
	adb reverse tcp:9103 localabstract:second
	assert_eq second "$(hear TCP:127.0.0.1:9103)"
	assert_eq "tcp:9103 localabstract:second" "$(listed)"
}

test_connection_that_the_host_refuses_is_closed() {
	fresh_daemon
	adb reverse tcp:9104 localabstract:nobody
	assert_status 0 hear TCP:127.0.0.1:9104
	assert_eq "" "$stdout"
}

test_failures_name_their_cause() {
	fresh_daemon
	serve_word TCP4-LISTEN:9105,bind=127.0.0.1 taken
	echo precious >file
	assert_fails adb reverse tcp:9105 tcp:1
	assert_contains "$stderr" "cannot bind 'tcp:9105': Address"
	assert_fails adb reverse "localfilesystem:$T/file" tcp:1
	assert_eq precious "$(cat file)"
	assert_fails adb reverse jdwp:1 tcp:1
	assert_contains "$stderr" "unknown kind of socket"
	assert_fails adb reverse --remove tcp:9105
	assert_contains "$stderr" "listener 'tcp:9105' not found"
	assert_eq "" "$(listed)"
}

test_removal_deletes_only_its_own_file() {
	fresh_daemon
	for name in one two replaced; do
		adb reverse "localfilesystem:$T/$name" tcp:1
	done
	adb reverse --remove "localfilesystem:$T/one"
	refute test -e one
	assert test -S two
	rm replaced
	serve_word "UNIX-LISTEN:$T/replaced" stranger
	adb reverse --remove-all
	refute test -e two
	assert_eq stranger "$(hear "UNIX-CONNECT:$T/replaced")"
}

test_listeners_end_with_their_host() {
	fresh_daemon
	adb reverse tcp:9106 tcp:1
	adb reverse "localfilesystem:$T/socket" tcp:1
	replace_adb_server
	connect_device
	wait_until not tcp_listening 9106
	wait_until not test -e socket
	assert_eq "" "$(listed)"
}

test_confined_user_binds_with_their_own_rights() {
	setting user "$TEST_USER"
	fresh_daemon
	user_dir home
	assert_fails adb reverse tcp:80 tcp:1
	assert_contains "$stderr" "Permission denied"
	assert_fails adb reverse "localfilesystem:$T/socket" tcp:1
	assert_contains "$stderr" "Permission denied"
	adb reverse "localfilesystem:$T/home/socket" tcp:1
	assert_eq "$TEST_USER" "$(stat -c %U home/socket)"
	chown root home
	adb reverse --remove-all
	assert test -S home/socket
}

test_settings_widen_and_limit() {
	setting reverse-address 0.0.0.0
	setting max-reverse-listeners 2
	fresh_daemon
	adb reverse tcp:9107 tcp:1
	assert_eq 00000000 "$(listening_address 9107)"
	adb reverse tcp:9108 tcp:1
	assert_fails adb reverse tcp:9109 tcp:1
	assert_contains "$stderr" max-reverse-listeners
	assert adb reverse tcp:9108 tcp:2
}

test_can_be_turned_off() {
	setting services forward
	use_daemon
	assert_fails adb reverse tcp:9110 tcp:1
	assert_contains "$stderr" "services setting"
}

run_tests
