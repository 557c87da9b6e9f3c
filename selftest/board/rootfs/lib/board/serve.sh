# shellcheck shell=sh disable=SC2154 # /etc/board.conf assigns the settings
# Offers the host's adb server to the machine that QEMU runs on.

# A client of another version, or `adb kill-server`, ends the server.
keep_adb_server() {
	while :; do
		adb -a server nodaemon || true
		sleep 1
	done </dev/null >>/var/log/adb-server.log 2>&1
}

start_serving() {
	set_address 1 10.0.2.15
	keep_adb_server &
	# Port 5037, listening.
	until grep -qs ':13AD 0*:0000 0A ' /proc/net/tcp /proc/net/tcp6; do
		sleep 0.2
	done
	: >/var/log/adbd.log
	if $start_adbd; then
		setsid device adbd </dev/null >/var/log/adbd.log 2>&1 &
		timeout 120 adb wait-for-device ||
			stop_board "adbd did not come online: $(tail -n 1 /var/log/adbd.log)"
	fi
	$interactive || stty -F "$terminal" raw
	say "$terminal" "On this machine, run: adb -P $serve shell"
}
