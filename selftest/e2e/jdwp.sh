#!/bin/sh
# Listing, tracking and reaching debuggable processes, for which socat stands in.
# board: --program socat
. "$TOP/selftest/lib/sockets.sh"

# Starts a process that registers, and sets $!.
register() {
	printf 0001 >registration
	spawn socat -u OPEN:registration,ignoreeof "ABSTRACT-CONNECT:jdwp-control,type=5"
}

test_list_and_tracker_follow_a_process() {
	use_daemon
	register
	pid=$!
	wait_until prints "$pid" raw jdwp
	assert_status 0 adb jdwp
	assert_eq "$pid" "$stdout"
	spawn adb track-jdwp >tracked
	wait_until grep -q "$pid\$" tracked
	kill "$pid"
	wait_until grep -q '^0000' tracked
	assert_eq "" "$(raw jdwp)"
	assert_fails raw "jdwp:$pid"
}

run_tests
