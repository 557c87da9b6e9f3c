#!/bin/sh
# Logins through the machine's own PAM modules, with private service, account and record files.
# runs: adb34
# shellcheck disable=SC2016 # the device's shell expands these
. "$TOP/selftest/lib/e2e.sh"

EVENTS=$SHARED/events

setup_script() {
	mount -t tmpfs -o mode=755 private /etc/pam.d
	mount -t tmpfs -o mode=755 private /var/log
	touch /run/utmp /var/log/wtmp "$SHARED/shadow"
	mount --bind "$SHARED/shadow" /etc/shadow
	sed 's/^\([^:]*\):[^:]*:/\1:x:/' /etc/passwd >"$SHARED/passwd"
	mount --bind "$SHARED/passwd" /etc/passwd
	echo FROM_PAM=yes >"$SHARED/variables"
	echo "$TEST_USER - nofile 321" >"$SHARED/limits"
	cat >"$SHARED/note" <<-END
		#!/bin/sh
		echo "\$PAM_TYPE \$PAM_USER \$PAM_RHOST \$(id -u)" >>$EVENTS
	END
	printf '#!/bin/sh\nexec sleep 1000\n' >"$SHARED/hang"
	printf '#!/bin/sh\nkill -KILL $PPID\n' >"$SHARED/crash"
	printf '#!/bin/sh\n[ $PAM_TYPE = open_session ]\n' >"$SHARED/only-open"
	chmod +x "$SHARED/note" "$SHARED/hang" "$SHARED/crash" "$SHARED/only-open"
}

# accounts [EXPIRY_DAY [DAY_OF_LAST_CHANGE]]: both users have locked passwords.
accounts() {
	printf '%s\n' 'root:!:19000:0:99999:7:::' "$TEST_USER:!:${2:-19000}:0:99999:7::${1-}:" >"$SHARED/shadow"
}

# service [LINE...]: writes the service file, with those lines first.
service() {
	printf '%s\n' "$@" "auth required pam_permit.so" "account required pam_unix.so" \
		"session required pam_exec.so $SHARED/note" \
		"session required pam_env.so envfile=$SHARED/variables" \
		"session required pam_limits.so conf=$SHARED/limits" \
		"session required pam_umask.so umask=027 nousergroups" >/etc/pam.d/adbd
}

# new_login [FLAG...]: a new daemon and connection, for good accounts and the usual service.
new_login() {
	stop_daemon
	wait_until not grep -qs '(adbd:pam) [^Z]' /proc/[0-9]*/stat
	accounts
	service
	: >"$EVENTS"
	use_daemon --user "$TEST_USER" "$@"
}

events_are() {
	prints "$(printf '%s 127.0.0.1 0\n' "$@")" cat "$EVENTS"
}

refused_with() {
	assert_status 126 adb shell true
	assert_contains "$stderr" "cannot log the user in: $1"
	wait_for_log "$1"
}

refusal_has() {
	contains "$(adb shell true 2>&1)" "$1"
}

# check_says STATUS TEXT [FLAG]
check_says() {
	assert_status "$1" "$ADBD" --config /dev/null --no-usb --no-auth --check ${3:+"$3"}
	assert_contains "$stdout" "$2"
}

test_one_session_spans_a_connection_from_its_first_use() {
	new_login
	assert_eq "" "$(cat "$EVENTS")"
	assert_eq "$TEST_USER yes 321 0027" "$(adb shell 'echo $(id -un) $FROM_PAM $(ulimit -n) $(umask)')"
	job=$(adb shell 'setsid sleep 1000 >/dev/null 2>&1 & echo $!')
	defer kill "$job"
	assert events_are "open_session $TEST_USER"
	adb disconnect
	wait_until events_are "open_session $TEST_USER" "close_session $TEST_USER"
	refute process_gone "$job"
}

test_only_the_keeper_has_rights_and_it_has_no_channel() {
	new_login
	adb shell true
	keeper=$(children_of "$(daemon_pid)" pam)
	session=$(children_of "$keeper" session)
	assert grep -q '^CapPrm:.0*$' "/proc/$session/status"
	for fd in 0 1; do
		channel=$(readlink "/proc/$session/fd/$fd")
		assert_contains "$channel" socket:
		assert_lacks "$(readlink "/proc/$keeper"/fd/*)" "$channel"
	done
	refute grep libpam "/proc/$(daemon_pid)/maps"
}

test_a_killed_daemons_session_is_closed() {
	new_login
	adb shell true
	kill_daemon
	wait_until events_are "open_session $TEST_USER" "close_session $TEST_USER"
}

test_root_with_a_locked_password_gets_a_session_of_its_own() {
	new_login --allow-root
	adb shell true
	adb root
	assert_eq "root yes" "$(adb shell 'echo $(id -un) $FROM_PAM')"
	assert grep -q '^open_session root' "$EVENTS"
	wait_until grep -q "^close_session $TEST_USER" "$EVENTS"
}

test_terminals_are_in_who_while_they_are_open() {
	new_login
	# Without the file's name, Debian 13's who asks logind instead.
	assert_eq "" "$(adb shell who /run/utmp)"
	assert_matches "$(adb shell -tt who /run/utmp </dev/null)" "^$TEST_USER +pts/[0-9]+ .*\(127.0.0.1\)"
	wait_until prints "" who /run/utmp
	assert_contains "$(who /var/log/wtmp)" "$TEST_USER"
}

test_an_expired_account_gets_no_service_until_it_is_renewed() {
	new_login --reboot-command "touch $T/rebooted"
	accounts 1
	refused_with "PAM refuses the account: Your account has expired"
	assert_contains "$(raw reboot:)" "Your account has expired"
	assert_fails adb pull /etc/passwd copy
	refute test -e rebooted
	accounts
	wait_until prints in adb shell echo in
}

test_a_switch_to_a_refused_user_can_be_undone() {
	new_login --allow-root
	accounts 1
	refused_with "PAM refuses the account"
	adb root
	assert_eq root "$(adb shell id -un)"
}

test_a_replaced_session_that_was_never_used_logs_nobody_in() {
	new_login --allow-root --listen tcp:127.0.0.1:7601
	adb connect 127.0.0.1:7601
	defer adb disconnect 127.0.0.1:7601
	adb -s 127.0.0.1:7601 wait-for-device
	adb root
	adb -s 127.0.0.1:7601 shell true
	assert_eq 1 "$(grep -c "^open_session $TEST_USER" "$EVENTS")"
}

test_a_user_without_an_entry_gets_in() {
	new_login --user 54321
	assert_eq 54321 "$(adb shell id -u)"
}

test_a_password_that_must_be_changed_keeps_nobody_out() {
	new_login
	accounts "" 0
	assert_eq in "$(adb shell echo in)"
}

test_a_failing_module_is_reported() {
	new_login
	service "session requisite pam_deny.so"
	refused_with "PAM opens no session"
	service "auth requisite pam_deny.so"
	wait_until refusal_has "PAM gives no credentials"
}

test_a_session_that_is_killed_is_closed_and_logged() {
	new_login
	service "session required pam_exec.so $SHARED/only-open"
	adb shell true
	session=$(children_of "$(children_of "$(daemon_pid)" pam)" session)
	kill -KILL "$session"
	wait_for_log "session: process $session was killed by signal 9"
	wait_for_log "PAM cannot close a session"
	assert grep -q "^close_session $TEST_USER" "$EVENTS"
}

test_check_says_how_logins_would_go() {
	service
	check_says 0 "logins go through PAM's service adbd."
	rm /etc/pam.d/adbd
	check_says 0 "logins go through PAM's service other." --pam
	assert_status 1 as_user "$ADBD" --config /dev/null --no-usb --no-auth --pam --check
	assert_contains "$stdout" "pam = yes needs a daemon that root started."
	assert_status 1 as_user "$ADBD" --config /dev/null --no-usb --no-auth --pam --listen tcp:127.0.0.1:0
	assert_contains "$stderr" "pam = yes needs a daemon that root started"
}

test_a_module_that_hangs_or_crashes_costs_only_its_login() {
	new_login --auth-timeout 3
	service "account required pam_exec.so $SHARED/hang"
	refused_with "PAM did not answer within auth-timeout"
	new_login
	service "account required pam_exec.so $SHARED/crash"
	refused_with "a PAM module has crashed"
	service
	wait_until prints in adb shell echo in
}

test_pam_is_not_used_when_it_is_off_or_has_no_service() {
	new_login --no-pam
	assert_eq "unset 0022" "$(adb shell 'echo ${FROM_PAM-unset} $(umask)')"
	mv /etc/pam.d/adbd /etc/pam.d/other
	defer rm /etc/pam.d/other
	use_daemon
	assert_eq unset "$(adb shell 'echo ${FROM_PAM-unset}')"
	use_daemon --pam
	assert_eq yes "$(adb shell printenv FROM_PAM)"
}

test_only_auto_does_without_the_library() {
	library=$(realpath "$(/sbin/ldconfig -p | awk '$1 == "libpam.so.0" { print $NF; exit }')")
	mount --bind /dev/null "$library"
	defer umount "$library"
	new_login
	assert_eq "$TEST_USER unset" "$(adb shell 'echo $(id -un) ${FROM_PAM-unset}')"
	new_login --pam
	refused_with "cannot load libpam.so.0"
	check_says 0 "logins do without PAM, as libpam.so.0 cannot be loaded."
	check_says 1 "cannot load libpam.so.0. Install it, or set pam = no." --pam
}

run_tests
