#!/bin/sh
# With the package on Debian, `adb shell` is the login that ssh would give.
# shellcheck disable=SC2016 # the device's shell expands these
. "$TOP/selftest/lib/host.sh"

sessions() {
	console loginctl list-sessions --no-legend | grep -c person
}

setup_script() {
	install_the_package
	console useradd --create-home --uid 1234 person
	mkdir /device/etc/adbd/adbd.conf.d
	printf 'user = person\nallow-root = yes\n' >/device/etc/adbd/adbd.conf.d/login.conf
	echo http_proxy=http://127.0.0.1:3128 >>/device/etc/environment
	echo 'person - nofile 4321' >/device/etc/security/limits.d/person.conf
	console systemctl restart adbd
	wait_until answers
}

test_the_user_has_a_service_manager() {
	assert_eq /run/user/1234 "$(adb shell 'echo $XDG_RUNTIME_DIR')"
	assert_eq active "$(adb shell systemctl --user is-active default.target)"
}

test_the_systems_environment_and_limits_apply() {
	assert_eq "http://127.0.0.1:3128 4321" "$(adb shell 'echo $http_proxy $(ulimit -n)')"
}

test_it_is_a_session_of_its_own() {
	assert_eq 1 "$(sessions)"
	assert_matches "$(adb shell cat /proc/self/cgroup)" 'user-1234.slice/session-.*\.scope$'
	assert_eq user "$(adb shell 'loginctl show-session --value -p Class $XDG_SESSION_ID')"
	assert_matches "$(adb shell -tt who </dev/null)" '^person +pts/'
}

test_logcat_says_that_it_shows_only_a_part() {
	assert_contains "$(adb logcat -d 2>&1)" "only their own part of the journal"
}

test_a_detached_job_outlives_the_session() {
	job=$(adb shell 'setsid sleep 1000 >/dev/null 2>&1 & echo $!')
	console systemctl stop adbd
	wait_until not console pgrep -x adbd:pam
	refute process_gone "$job"
	kill "$job"
	wait_until prints 0 sessions
}

test_an_expired_account_is_refused() {
	console usermod --expiredate 1 person
	console systemctl start adbd
	assert_status 126 adb wait-for-device shell true
	assert_contains "$stderr" "account has expired"
	console usermod --expiredate '' person
	wait_until answers
}

test_root_gets_in_with_a_locked_password() {
	console passwd --lock root
	adb root
	assert_eq "root /run/user/0" "$(adb shell 'echo $USER $XDG_RUNTIME_DIR')"
}

run_tests
