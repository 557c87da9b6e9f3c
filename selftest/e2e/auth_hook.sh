#!/bin/sh
# The auth-hook, in place of a confirmation on a screen.
# runs: adb34
# shellcheck disable=SC2016 # the hooks expand their own variables
. "$TOP/selftest/lib/keys.sh"

assert_refused() {
	wait_for_log ': refused: SHA256:'
	wait_for_state unauthorized
	assert_trusts 1
}

test_always_saves_the_key() {
	use_hook 'env >environment; echo always'
	start_daemon
	connect_stranger
	assert_gets_a_shell
	assert_trusts 2
	assert_matches "$(cat environment)" "^ADBD_KEY_MD5=$(md5_of "$STRANGER_KEY")\$"
	assert_matches "$(cat environment)" '^ADBD_TRANSPORT=tcp:127.0.0.1:[0-9]+$'
	wait_for_log "trusting key SHA256:$(sed -n 's/^ADBD_KEY_SHA256=//p' environment) "
}

test_always_that_cannot_be_saved_lets_the_host_in_once() {
	use_hook 'echo always'
	start_daemon --state-dir /proc/state
	connect_stranger
	assert_gets_a_shell
	assert_trusts 1
}

test_once_asks_again_next_time() {
	use_hook 'if [ -e asked ]; then echo no; else : >asked; echo once; fi'
	start_daemon
	connect_stranger
	assert_gets_a_shell
	connect_stranger
	assert_refused
	assert_gets_nothing
}

test_failure_means_no() {
	use_hook 'echo always; exit 1'
	start_daemon
	connect_stranger
	assert_refused
	wait_for_log 'auth-hook: it failed'
}

test_any_other_word_means_no() {
	use_hook 'echo yes'
	start_daemon
	connect_stranger
	assert_refused
	wait_for_log 'expected once, always or no, not "yes"'
}

test_missing_program_means_no() {
	start_daemon --auth-hook "$T/absent"
	assert log_has "auth-hook $T/absent: No such file"
	connect_stranger
	assert_refused
	wait_for_log 'auth-hook: it failed.*cannot run it: No such file'
}

test_hook_that_never_ends_is_killed() {
	use_hook 'trap "" TERM; echo $$ >pid; echo always; exec sleep 1000'
	start_daemon --auth-hook-timeout 1
	connect_stranger
	assert_refused
	wait_until process_gone "$(cat pid)"
}

test_hook_ends_when_adbctl_decides_first() {
	use_hook 'sleep 1000 & echo $! >pid; wait'
	start_daemon
	stranger_waits
	wait_until test -s pid
	adbctl approve "$(md5_of "$STRANGER_KEY")"
	assert_gets_a_shell
	wait_until process_gone "$(cat pid)"
}

test_comment_stays_text() {
	use_hook 'printf %s "$ADBD_KEY_COMMENT" >comment; echo no'
	start_daemon
	use_host_key "$TRUSTED_KEY"
	comment='$(touch by-comment); `touch by-comment`'
	export HOSTNAME="$comment"
	connect_stranger
	assert_refused
	assert_contains "$(cat comment)" "@$comment"
	refute test -e by-comment
}

run_tests
