#!/bin/sh
# adb-loopback straight on the cable, and the conformance rules over USB.
# timeout: 1200
# board: --peer
TEST_TIMEOUT=900
. "$TOP/selftest/lib/loopback.sh"

test_shell_and_trees() {
	reach_directly
	check_shell
	check_trees
}

test_every_rule_holds() {
	reach_directly
	"$LOOPBACK" conform --scratch "$T" | tee report
	assert grep -q ' 0 failed, 0 skipped$' report
}

# The board has no network but its own loopback, so a daemon that trusts anyone is safe here.
test_conform_can_fail() {
	stop_daemon
	spawn env ADBD_PORT=5556 adbd34
	wait_until tcp_listening 5556
	assert_status 1 "$LOOPBACK" conform --scratch "$T" --only SYNC tcp:5556
	assert_contains "$stdout" "the connection stayed open"
	assert_status 0 "$LOOPBACK" conform --scratch "$T" --only 'unknown service' tcp:5556
}

run_tests
