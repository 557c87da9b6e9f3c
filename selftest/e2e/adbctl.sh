#!/bin/sh
# adbctl, and the control socket.
# runs: adb34
. "$TOP/selftest/lib/keys.sh"

PROGRAM=${ADBD%/*}/adbctl

# json PYTHON_EXPRESSION: evaluates it on the document "it" from standard input.
json() {
	python3 -c "import json, sys; it = json.load(sys.stdin); print($1)"
}

sha256_of() {
	openssl pkey -in "$1" -pubout -outform DER | sha256sum | cut -c 1-64
}

test_status_shows_hosts_their_keys_and_streams() {
	use_daemon
	spawn adb shell ": >$T/started; sleep 1000"
	wait_until test -e started
	assert_status 0 adbctl status
	assert_matches "$stdout" "^pid: $(daemon_pid)\$"
	assert_matches "$stdout" '^  - transport: tcp:127.0.0.1:[0-9]+$'
	assert_matches "$stdout" "^    key: SHA256:$(sha256_of "$TRUSTED_KEY") "
	assert_matches "$stdout" ' service: shell$'
	assert_eq "online shell" "$(adbctl status --json |
		json 'it["hosts"][0]["state"], it["hosts"][0]["streams"][0]["service"]')"
}

test_keys_show_both_fingerprints() {
	use_daemon
	assert_eq "$(sha256_of "$TRUSTED_KEY") $(md5_of "$TRUSTED_KEY") $KEYS" "$(adbctl keys list --json |
		json '*(it["keys"][0][name] for name in ("sha256", "md5", "source"))')"
}

test_key_of_a_key_file_is_not_removed() {
	use_daemon
	cp "$KEYS" before
	assert_status 1 adbctl keys remove "$(sha256_of "$TRUSTED_KEY")"
	assert_contains "$stderr" "that key is in $KEYS"
	assert_same_file before "$KEYS"
	assert_gets_a_shell
}

lists_no_stranger() {
	! adbctl keys list | grep -q "$(sha256_of "$STRANGER_KEY")"
}

test_key_is_not_trusted_again_while_its_removal_is_being_saved() {
	start_daemon
	adbctl keys add "$STRANGER_KEY.pub"
	exec 9<"$STATE_DIR"
	flock 9
	spawn "$PROGRAM" --control "$CONTROL" keys remove "$(sha256_of "$STRANGER_KEY")"
	wait_until lists_no_stranger
	adbctl keys reload
	assert lists_no_stranger
	flock -u 9
	wait $!
	adbctl keys add "$STRANGER_KEY.pub"
	refute lists_no_stranger
	stop_daemon
}

test_removal_that_cannot_be_saved_says_so_and_holds_for_now() {
	start_daemon
	adbctl keys add "$STRANGER_KEY.pub"
	echo 2 >"$STATE_DIR/version"
	assert_status 1 adbctl keys remove "$(sha256_of "$STRANGER_KEY")"
	assert_contains "$stderr" 'its format is not version 1'
	assert_contains "$stderr" 'removed only until the keys are next read'
	assert lists_no_stranger
}

test_mistakes_are_explained() {
	use_daemon
	for words in '' frobnicate 'status --yaml' 'keys frobnicate' 'keys remove' 'keys remove 1234' \
		approve 'approve all' deny trace 'trace maybe' 'pair --code 1' --control; do
		# shellcheck disable=SC2086 # a list of words
		assert_status 2 adbctl $words
		assert_matches "$stderr" '^(adbctl: |Usage: )'
	done
	assert_status 2 adbctl deny ''
	assert_status 1 adbctl keys remove 00000000
	assert_contains "$stderr" "no trusted key has the fingerprint 00000000"
	assert_status 1 adbctl keys add absent
	assert_contains "$stderr" "absent: No such file"
	assert_status 1 adbctl keys add /dev/null
	assert_contains "$stderr" "there is no key in it"
	assert_status 1 adbctl keys add "$STRANGER_KEY"
	assert_matches "$stderr" "stranger:1: this is a private key"
	assert_status 1 "$PROGRAM" status --control="$T/absent"
	assert_contains "$stderr" "is adbd running"
	assert_status 0 "$PROGRAM" --help
	assert_contains "$stdout" "approve [--once]"
	refute test -e "$STATE_DIR"
}

test_a_reply_that_is_lost_is_a_failure() {
	use_daemon
	# shellcheck disable=SC2016 # for the inner shell
	assert_status 1 sh -c '"$@" >/dev/full' sh "$PROGRAM" --control "$CONTROL" status
	assert_eq 'adbctl: cannot write the output' "$stderr"
	spawn socat "UNIX-LISTEN:$T/mute,fork" EXEC:true 2>/dev/null
	wait_until socat -u /dev/null "UNIX-CONNECT:$T/mute"
	assert_status 1 "$PROGRAM" --control "$T/mute" status
	assert_eq 'adbctl: the daemon hung up before it answered' "$stderr"
	assert_status 1 "$PROGRAM" --control "$T/$(printf %0108d 0)" status
	assert_contains "$stderr" 'too long'
}

test_other_users_are_turned_away() {
	use_daemon
	assert_eq 600 "$(stat -c %a "$CONTROL")"
	assert_status 1 as_user "$PROGRAM" --control "$CONTROL" status
	assert_contains "$stderr" "Permission denied"
	chmod 666 "$CONTROL"
	assert_status 1 as_user "$PROGRAM" --control "$CONTROL" status
	assert_eq "adbctl: only the daemon's own user may control it" "$stdout$stderr"
}

test_keys_are_added_once_from_any_source() {
	start_daemon --keys /dev/null
	key_line "$STRANGER_KEY" | sed 's/$/\r/' | iconv -t UTF-16 >windows
	assert_status 0 adbctl keys add windows
	assert_contains "$stdout" "added SHA256:$(sha256_of "$STRANGER_KEY")"
	assert_status 0 adbctl keys add - <"$STRANGER_KEY.pub"
	assert_status 0 adbctl keys add "$(cat "$STRANGER_KEY.pub")"
	assert_eq "$(cat "$STRANGER_KEY.pub")" "$(cat "$STATE_DIR/adb_keys")"
	assert_trusts 2
}

test_trace_shows_packets_and_no_secret() {
	start_daemon
	assert_status 0 adbctl trace on
	stranger_waits
	adbctl approve "$(md5_of "$STRANGER_KEY")"
	wait_for_state device
	echo SECRET-CONTENT >file
	assert_eq SECRET-INPUT "$(echo SECRET-INPUT | adb shell 'cat # SECRET-COMMAND')"
	adb push -Z file "$T/SECRET-NAME"
	for packet in '<- CNXN' '-> AUTH' '<- AUTH' '<- OPEN.*shell' '<- WRTE' '-> WRTE'; do
		wait_for_log "$packet"
	done
	refute log_has 'SECRET|QAAAA|\\x'
	# Tokens, signatures and keys, in any spelling, would make the line longer.
	refute log_has 'AUTH.{40}'
	adbctl trace off
	# The link answers this after its last line.
	adbctl status >status.txt
	lines=$(wc -l <"$DAEMON_LOG")
	assert_gets_a_shell
	assert_eq "$lines" "$(wc -l <"$DAEMON_LOG")" "lines in the log"
}

test_second_daemon_leaves_the_socket_to_the_first() {
	start_daemon
	spawn "$ADBD" --config /dev/null --no-usb --listen "unix:$T/adb" --keys "$KEYS" \
		--state-dir "$T/state" --control "$CONTROL" 2>log
	wait_until grep -q ready log
	assert grep -q "adbctl will not work: control socket $CONTROL: another daemon" log
	kill $!
	wait $!
	assert_matches "$(adbctl status)" "^pid: $(daemon_pid)\$"
}

test_socket_is_taken_over_after_a_crash_and_removed_at_exit() {
	start_daemon
	kill_daemon
	assert_status 1 adbctl status
	restart_daemon
	assert_status 0 adbctl status
	stop_daemon
	refute test -e "$CONTROL"
}

test_default_socket() {
	ADBD_AUTH="--keys $KEYS --state-dir $STATE_DIR"
	start_daemon
	assert_status 0 "$PROGRAM" status
	start_daemon --control none
	assert_status 1 "$PROGRAM" status
}

test_missing_run_costs_one_line() {
	use_host_key "$TRUSTED_KEY"
	start_daemon --control "$T/run/adbd/control" --state-dir /proc/var/lib/adbd
	connect_device
	assert_gets_a_shell
	assert_eq 1 "$(grep -c 'warning\|error' "$DAEMON_LOG")"
	assert log_has 'adbctl will not work: .*No such file or directory'
}

run_tests
