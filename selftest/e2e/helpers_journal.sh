#!/bin/sh
# logcat over a real journal, kept by a journald of the sandbox's own.
# runs: adb34
. "$TOP/selftest/lib/e2e.sh"

# record PRIORITY TAG MESSAGE
record() {
	printf '%s\n' "$3" | systemd-cat --priority="$1" --identifier="$2"
	wait_until journal_has "$2"
}

journal_has() {
	[ -n "$(journalctl --quiet --identifier="$1")" ]
}

setup_script() {
	mount -t tmpfs logs /var/log
	mkdir -p /run/systemd/journald.conf.d
	printf '[Journal]\nStorage=volatile\nReadKMsg=no\nAudit=\nForwardToWall=no\n' \
		>/run/systemd/journald.conf.d/test.conf
	# A container may have none.
	echo 0123456789abcdef0123456789abcdef >/run/machine-id
	mount --bind /run/machine-id /etc/machine-id
	spawn /lib/systemd/systemd-journald
	wait_until test -S /run/systemd/journal/stdout
}

test_records_keep_their_priority_tag_and_text() {
	use_daemon
	record err one 'say "MESSAGE":"x" \ é'
	record debug two "$(printf 'bell\007here')"
	assert_matches "$(adb logcat -d -s one)" \
		"^[0-9-]{5} [0-9:]{8}\\.[0-9]{3} +[0-9]+ +[0-9]+ E one     : say "
	assert_eq 'say "MESSAGE":"x" \ é' "$(adb logcat -d -v raw -s one)"
	assert_eq 'D/two     : bell here' "$(adb logcat -t 1 -v tag)"
}

test_follow() {
	use_daemon
	record info before first
	spawn adb logcat -s before after >printed
	wait_until grep -q first printed
	record info after second
	wait_until grep -q second printed
}

run_tests
