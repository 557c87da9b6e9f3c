#!/bin/sh
# Options on key lines, and directories of key files.
# runs: adb34
# shellcheck disable=SC2016 # the board's shell expands these
. "$TOP/selftest/lib/sockets.sh"
. "$TOP/selftest/lib/grants.sh"

# opens SERVICE: prints what it sends, or nothing.
opens() {
	raw "$1" 2>/dev/null || true
}

test_forced_command_gets_the_request_and_shuts_the_rest() {
	with_options 'command="echo \"got $ADBD_ORIGINAL_COMMAND\""'
	assert_eq 'got rm -r $x; id' "$(adb shell 'rm -r $x; id')"
	assert_eq 'got getprop' "$(adb shell getprop)"
	assert_eq 'got ' "$(adb shell </dev/null)"
	assert_fails adb pull "$T/keys" pulled
	assert_fails adb reverse tcp:0 tcp:1
	with_options 'command="echo forced",services="pull,logs"'
	adb pull "$T/keys" pulled
	assert_eq "$BOARD" "$(adb shell getprop ro.serialno)"
	assert_eq forced "$(adb shell id)"
}

test_options_only_narrow_the_settings() {
	setting services sync
	with_options 'services="shell,sync"'
	assert_fails adb shell true
	adb pull "$T/keys" pulled
}

test_permitopen_and_permitlisten() {
	serve_word TCP-LISTEN:7601,reuseaddr yes
	serve_word TCP-LISTEN:7602,reuseaddr no
	serve_word "UNIX-LISTEN:$T/open" yes
	serve_word ABSTRACT-LISTEN:shut no
	with_options "permitopen=\"localhost:7601\",permitopen=\"$T/open\",permitopen=\"dev:/dev/null\",permitlisten=\"7603\",permitlisten=\"localabstract:mine\""
	for target in tcp:7601 tcp:127.0.0.1:7601 "localfilesystem:$T/open" "local-stream:$T/open"; do
		assert_eq yes "$(opens "$target")" "$target"
	done
	for target in tcp:7602 tcp:127.0.0.2:7601 udp:7601 localabstract:shut "dev:$T/keys" jdwp:1; do
		assert_eq '' "$(opens "$target")" "$target"
		audited "deny service=\"${target%%:*}\" reason=\".*permitopen.*\" request=\"${target#*:}\""
	done
	opens dev:/dev/null
	audited 'forward service="dev" request="/dev/null"'
	adb reverse tcp:7603 tcp:1
	adb reverse localabstract:mine tcp:1
	for listener in tcp:7604 tcp:0 localabstract:other "localfilesystem:$T/socket"; do
		assert_fails adb reverse "$listener" tcp:1
		assert_contains "$stderr" permitlisten
	done
	adb reverse --remove-all
}

test_user_holds_for_every_service_and_through_adb_root() {
	with_options "user=\"$TEST_USER\""
	assert_eq "$TEST_USER" "$(adb shell id -un)"
	run adb root
	assert_contains "$stdout$stderr" 'user option'
	assert_eq "$TEST_USER" "$(adb shell id -un)"
	mkdir -m 755 closed
	assert_fails adb push keys "$T/closed/file"
	assert_fails adb reverse "localfilesystem:$T/closed/socket" tcp:1
	assert_eq '' "$(ls closed)"
}

test_user_cannot_be_root_where_the_settings_forbid_it() {
	setting user "$TEST_USER"
	with_options 'user="root"'
	assert_fails adb shell id
	assert_lacks "$stdout" uid=
}

test_from_and_the_first_line_that_admits() {
	key=$(key_line "$TRUSTED_KEY")
	trust "from=\"127.0.0.0/8,!127.0.0.1\" $key" "from=\"usb\" $key"
	use_host_key "$TRUSTED_KEY"
	connect_device unauthorized
	wait_for_log 'refused SHA256:.*: the from option does not allow 127.0.0.1'
	assert_eq 1 "$(grep -c ': refused' "$DAEMON_LOG")" "lines for one refusal"
	echo "from=\"127.0.*\",command=\"echo third\" $(ssh_form "$TRUSTED_KEY")" >>keys
	adbctl keys reload
	wait_for_state device
	assert_eq third "$(adb shell id)"
	assert_contains "$(adbctl keys)" "md5: $(md5_of "$TRUSTED_KEY")"
	assert_eq 1 "$(adbctl keys | grep md5: | sort -u | wc -l)" "fingerprints of both forms"
}

test_expiry_and_changed_options_end_a_session() {
	with_options 'expiry-time="29990101"'
	assert_matches "$(adbctl status)" 'seconds_left: [0-9]{11}$'
	sed -i 's/2999/2998/' keys
	adbctl keys reload
	assert_gets_a_shell
	sed -i 's/^/services="pull",/' keys
	adbctl keys reload
	audited "drop reason=\"its key's options have changed\""
	with_options "expiry-time=\"$(date -u -d +6sec +%Y%m%d%H%M%SZ)\""
	audited 'drop reason="the key expired at'
}

test_options_hold_over_tls() {
	ADBD_TRANSPORT="--no-usb --listen tls:$DEVICE"
	with_options 'command="echo forced"'
	assert_eq forced "$(adb shell id)"
	sed -i 's/^/expiry-time="20200101Z",/' keys
	adbctl keys reload
	adb disconnect
	spawn adb connect "$DEVICE" >/dev/null 2>&1
	audited 'refuse reason="the key expired at 2020-01-01T00:00:00Z"'
}

test_bad_options_cost_only_their_line() {
	key=$(key_line "$STRANGER_KEY")
	trust "no-such $key" "services=\"shel\" $key" "from=\"example.org\" $key" \
		"$(key_line "$TRUSTED_KEY") services=\"logs\""
	assert_trusts 1
	run "$ADBD" --check --config /dev/null --no-usb --state-dir "$T/state" --keys "$T/keys"
	assert_contains "$stdout" 'keys:1: option no-such: adbd has no such option'
	assert_contains "$stdout" 'keys:2: this build has no service group "shel"'
	assert_contains "$stdout" 'keys:3: option from: expected addresses'
	assert_contains "$stdout" 'keys:4: the text after the key looks like an option'
}

test_directory_of_key_files() {
	mkdir -m 755 keys.d keys.d/below
	key_line "$TRUSTED_KEY" >keys.d/20-plain
	echo "command=\"echo first\" $(key_line "$TRUSTED_KEY")" >keys.d/10-forced
	for name in .hidden old~ a.dpkg-old a.rpmsave a.tmp below/key 30-open; do
		key_line "$STRANGER_KEY" >"keys.d/$name"
	done
	chmod 666 keys.d/30-open
	echo nonsense >keys.d/40-bad
	ADBD_AUTH="--keys $T/keys.d --state-dir $STATE_DIR --control $CONTROL"
	use_daemon
	assert_trusts 2
	assert_eq first "$(adb shell id)"
	assert log_has 'keys.d/30-open: refused: its group'
	assert log_has 'keys.d/40-bad:1: not an adb key'
	assert_contains "$(adbctl keys)" "source: $T/keys.d/20-plain"
	rm keys.d/[124]0-*
	chmod 644 keys.d/30-open
	adbctl keys reload
	assert_trusts 1
	wait_until prints '' online_hosts
}

# A read of this file fails with EIO.
test_key_file_that_could_not_be_read_is_tried_again() {
	ln -s /proc/self/mem keys
	ADBD_AUTH="--keys $T/keys --state-dir $STATE_DIR --control $CONTROL"
	start_daemon
	assert log_has 'keys: not read: '
	key_line "$TRUSTED_KEY" >mended
	mv mended keys
	use_host_key "$TRUSTED_KEY"
	connect_device
}

test_unreadable_file_in_a_directory_does_not_hold_up_the_others() {
	mkdir -m 755 keys.d
	key_line "$STRANGER_KEY" >keys.d/leaver
	ln -s /proc/self/mem keys.d/owner
	ADBD_AUTH="--keys $T/keys.d --state-dir $STATE_DIR --control $CONTROL"
	start_daemon
	assert log_has 'keys.d/owner: not read: '
	assert_trusts 1
	key_line "$TRUSTED_KEY" >mended
	mv mended keys.d/owner
	wait_until status_has '^trusted_keys: 2$'
	ln -sf /proc/self/mem keys.d/owner
	rm keys.d/leaver
	assert_fails adbctl keys reload
	assert_eq "$T/keys.d/owner" "$(adbctl keys | sed -n 's/^ *source: //p')"
}

run_tests
