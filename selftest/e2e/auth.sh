#!/bin/sh
# Who gets in: key files, approval with adbctl, and removal.
# runs: adb29 adb34
. "$TOP/selftest/lib/keys.sh"

# reload COUNT: of the trusted keys, which must differ from the last.
reload() {
	kill -HUP "$(daemon_pid)"
	wait_until status_has "^trusted_keys: $1\$"
}

test_trusted_host_is_logged_by_transport_and_fingerprint() {
	use_daemon
	assert_gets_a_shell
	wait_for_log '^adbd: tcp:127.0.0.1:[0-9]+: connected: SHA256:[0-9a-f]{64}'
	refute test -e "$STATE_DIR"
}

test_reload_drops_only_hosts_that_are_no_longer_trusted() {
	use_daemon
	connection=$(online_hosts)
	key_line "$STRANGER_KEY" >>"$KEYS"
	reload 2
	assert_gets_a_shell
	assert_eq "$connection" "$(online_hosts)"
	key_line "$STRANGER_KEY" >"$KEYS"
	reload 1
	wait_until prints '' online_hosts
	connect_device unauthorized
}

test_empty_key_file_lets_nobody_in() {
	start_daemon
	: >"$KEYS"
	reload 0
	connect_device unauthorized
	assert_gets_nothing
}

test_stranger_gets_nothing_until_the_advice_in_the_log_is_followed() {
	start_daemon
	stranger_waits
	assert_gets_nothing
	assert_status 0 adbctl approve "$(sed -n 's/.*adbctl approve \([0-9a-f]*\).*/\1/p' "$DAEMON_LOG")"
	assert_gets_a_shell
	assert_eq 'pending: none' "$(adbctl pending)"
	assert_eq "700 600" "$(stat -c %a "$STATE_DIR") $(stat -c %a "$STATE_DIR/adb_keys")"
	restart_daemon
	connect_device
	assert_gets_a_shell
}

test_key_added_to_a_file_brings_the_waiting_host_online() {
	start_daemon
	stranger_waits
	wait_for_log "add its ~/.android/adbkey.pub to $KEYS and send SIGHUP"
	links=$(daemon_links)
	key_line "$STRANGER_KEY" >>"$KEYS"
	reload 2
	assert_gets_a_shell
	assert any_alive "$links"
}

test_removing_a_key_ends_its_streams_for_good() {
	start_daemon
	stranger_waits
	adbctl keys add "$STRANGER_KEY.pub"
	wait_for_state device
	spawn adb shell "echo \$\$ >$T/pid; exec sleep 1000"
	wait_until test -s pid
	assert_status 0 adbctl keys remove "$(md5_of "$STRANGER_KEY")"
	wait_until process_gone "$(cat pid)"
	restart_daemon
	stranger_waits
}

test_approval_once_is_not_saved_and_survives_a_reload() {
	start_daemon
	stranger_waits
	adbctl approve --once "$(md5_of "$STRANGER_KEY")"
	adbctl keys reload
	assert_gets_a_shell
	refute test -e "$STATE_DIR"
	assert_status 0 adbctl keys remove "$(md5_of "$STRANGER_KEY")"
	wait_until prints '' online_hosts
	stranger_waits
}

test_denied_host_stays_out() {
	start_daemon
	stranger_waits
	assert_status 0 adbctl deny "$(md5_of "$STRANGER_KEY")"
	refute stranger_is_pending
	assert_status 1 adbctl approve "$(md5_of "$STRANGER_KEY")"
	assert_gets_nothing
}

test_approval_on_a_read_only_disk_lasts_for_the_connection() {
	mkdir disk
	mount -n -t tmpfs -o ro,mode=755 disk disk
	defer umount -n disk
	start_daemon --state-dir "$T/disk/lib/adbd"
	stranger_waits
	assert_status 1 adbctl approve "$(md5_of "$STRANGER_KEY")"
	assert_contains "$stderr" "Read-only file system; the host is let in for this connection only"
	assert_gets_a_shell
	assert_eq 1 "$(grep -c Read-only "$DAEMON_LOG")"
}

test_first_host_is_not_trusted_on_a_socket() {
	setting trust-first-usb-host yes
	ADBD_AUTH="--keys /dev/null --state-dir $STATE_DIR --control $CONTROL"
	start_daemon
	stranger_waits
	assert_trusts 0
}

run_tests
