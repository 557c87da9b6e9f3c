#!/bin/sh
# adb-loopback beside stock adb: through its server, and in place of it.
# full: usb
# board: --program socat
. "$TOP/selftest/lib/loopback.sh"

test_shell_through_the_server() {
	use_daemon
	check_shell
}

test_trees_through_the_server() {
	use_daemon
	check_trees
}

test_forward_through_the_server() {
	use_daemon
	check_forward
}

test_server_errors_are_passed_on() {
	use_daemon
	assert_fails "$LOOPBACK" -s adb:other shell true
	assert_contains "$stderr" "device 'other' not found"
	assert_fails env ANDROID_ADB_SERVER_PORT=1 "$LOOPBACK" shell true
	assert_contains "$stderr" "no adb server at tcp:1"
}

# On the board these stop the stock server, so they come last.
test_stock_client_works_through_serve() {
	reach_directly
	check_serve
}

test_forward_directly() {
	reach_directly
	check_forward
}

run_tests
