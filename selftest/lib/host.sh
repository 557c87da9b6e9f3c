# shellcheck shell=sh
# For a script that plays the host of a booted image, whose files it sees under /device.

# shellcheck source=selftest/lib/tap.sh
. "$TOP/selftest/lib/tap.sh"

WAIT_TIMEOUT=90
TEST_TIMEOUT=600

# console COMMAND...: runs it on the device, as someone at its console would.
console() {
	nsenter -t 1 -m -r -w /usr/bin/env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin "$@"
}

# For an image with systemd.
is_up() {
	console systemctl is-system-running 2>/dev/null | grep -qxE 'running|degraded'
}

# For Debian. The daemon trusts this host from its next start.
install_the_package() {
	wait_until is_up
	cp /packages/first.deb /device/root/
	console dpkg -i /root/first.deb
	cp /root/.android/adbkey.pub /device/etc/adbd/adb_keys
}

usb_state() {
	adb devices -l | awk '/ usb:/ { print $2 }'
}

answers() {
	prints hello timeout 30 adb -d shell echo hello
}

# Children have other names.
daemon_pid() {
	grep -sh '^[0-9]* (adbd) [^Z]' /proc/[0-9]*/stat | cut -d ' ' -f 1 | head -n 1
}

# replaced PID: another daemon has taken over, and serves the cable.
replaced() {
	process_gone "$1" && answers
}

# survives_a_restart COMMAND: run through `adb shell`, it restarts the daemon, but no detached job.
survives_a_restart() {
	_job=$(adb -d shell 'setsid sleep 1000 >/dev/null 2>&1 & echo $!')
	_daemon=$(daemon_pid)
	adb -d shell "$1" || true
	wait_until replaced "$_daemon"
	refute process_gone "$_job"
	kill "$_job"
}

copies_files_both_ways() {
	random_file sent 3000000
	adb -d push sent /root/pushed
	assert_same_file sent /device/root/pushed
	adb -d pull /root/pushed pulled
	assert_same_file sent pulled
}

_show_logs() {
	grep -sh '(adbd' /proc/[0-9]*/stat | cut -d ' ' -f 1-4
	console sh -c 'journalctl -u adbd || logread' 2>/dev/null | tail -n 40
}

_before_script() {
	adb start-server
	wait_until test /proc/1/root -ef /device
}
