# shellcheck shell=sh
# For tests of who is trusted.

# shellcheck source=selftest/lib/e2e.sh
. "$TOP/selftest/lib/e2e.sh"

# key_line KEY: its public half, with a newline.
key_line() {
	awk 1 "$1.pub"
}

# md5_of KEY: the fingerprint that Android shows.
md5_of() {
	cut -d ' ' -f 1 "$1.pub" | base64 -d | md5sum | cut -c 1-32 | tr a-f A-F |
		sed 's/../&:/g; s/:$//'
}

stranger_is_pending() {
	adbctl pending | grep -q "$(md5_of "$STRANGER_KEY")"
}

# Has adb connect with the untrusted key, whatever comes of it.
connect_stranger() {
	use_host_key "$STRANGER_KEY"
	if [ "$MODE" != usb ]; then
		adb disconnect >/dev/null
		spawn adb connect "$DEVICE" >/dev/null 2>&1
	fi
}

stranger_waits() {
	connect_stranger
	wait_until stranger_is_pending
	wait_for_state unauthorized
}

assert_gets_a_shell() {
	wait_for_state device
	assert_eq in "$(adb shell echo in)"
}

assert_gets_nothing() {
	echo secret >secret
	assert_fails adb shell "touch $T/by-shell"
	assert_contains "$stderr" unauthorized
	assert_fails adb push secret "$T/by-push"
	assert_fails adb pull "$T/secret" by-pull
	assert_fails adb forward tcp:0 tcp:1
	assert_fails adb reverse tcp:0 tcp:1
	assert_eq "by-*" "$(echo by-*)" "files made"
}

# assert_trusts COUNT
assert_trusts() {
	assert_matches "$(adbctl status)" "^trusted_keys: $1\$"
}

# use_hook SHELL_TEXT: the auth-hook of the next daemon. It runs in $T.
use_hook() {
	printf '#!/bin/sh\ncd %s\n%s\n' "$T" "$1" >"$T/hook"
	chmod 755 "$T/hook"
	setting auth-hook "$T/hook"
}
