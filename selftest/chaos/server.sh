# shellcheck shell=sh
# Keeps the faults of adb's own server from being taken for the daemon's.
#
# When adb 34's libusb back end fails to cancel a transfer, it frees it while libusb still has it.
# The server then aborts or deadlocks, at once or some time later.

# shellcheck source=selftest/lib/e2e.sh
. "$TOP/selftest/lib/e2e.sh"

# ask_running_server ARG...: adb starts no server of its own for any host but "localhost".
ask_running_server() {
	timeout 20 adb -H 127.0.0.1 "$@"
}

# One that waits in epoll is well, and is not disturbed.
_server_hangs() {
	[ "${ADB_LIBUSB-}" = 1 ] && not grep -qs poll "/proc/$(adb_server_pid)/wchan" || return
	ask_running_server devices >/dev/null 2>&1
	is_timeout $?
}

has_working_server() {
	adb_server_is_up || return
	_server_hangs || return 0
	echo "the adb server hung: $(tail -n 1 "$SHARED/adb-server.log")"
	# This also restarts the calling wait_until's deadline, so the successor gets its full time.
	replace_adb_server
}

server_is_corrupted() {
	grep -Eq "^[^ ]+ [^ ]+ +$(adb_server_pid) .*libusb_cancel_transfer failed" \
		"$SHARED/adb-server.log"
}
