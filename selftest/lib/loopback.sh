# shellcheck shell=sh
# Checks of adb-loopback's commands that hold however it reaches the daemon.

# shellcheck source=selftest/lib/e2e.sh
. "$TOP/selftest/lib/e2e.sh"

LOOPBACK=${ADBD%/*}/adb-loopback

# The way to the daemon with no adb server between.
direct_target() {
	if [ "$MODE" = usb ]; then echo "usb:$DEVICE"; else echo "tcp:$DEVICE"; fi
}

# A daemon that no adb server holds, as only one program can claim a USB device.
reach_directly() {
	[ "$MODE" != usb ] || kill_adb_server
	daemon_running || start_daemon
	ADB_LOOPBACK_TARGET=$(direct_target)
	export ADB_LOOPBACK_TARGET
	wait_until "$LOOPBACK" raw source:0
}

# start_listening COMMAND...: runs forward or serve, and sets $port to the first one's.
start_listening() {
	spawn "$LOOPBACK" "$@" >listening
	wait_until test -s listening
	port=$(sed -n '1s/^[a-z]*:127.0.0.1:\([0-9]*\) .*/\1/p' listening)
}

check_shell() {
	assert_status 3 "$LOOPBACK" shell -n 'echo out; echo err >&2; exit 3'
	assert_eq "out err" "$stdout $stderr"
	random_file data 3000000
	"$LOOPBACK" shell cat <data >copy
	assert_same_file data copy
	"$LOOPBACK" raw source:70000 </dev/null >zeros
	assert_eq 70000 "$(wc -c <zeros)"
	assert_fails "$LOOPBACK" raw no-such-service:
	assert_contains "$stderr" refused
}

check_trees() {
	mkdir -p "tree/a b/it's empty"
	random_file tree/big 2500000
	: >tree/nothing
	for n in $(seq 150); do echo "$n" >"tree/a b/$n,420"; done
	chmod 751 tree/big
	ln -s big tree/link
	"$LOOPBACK" push tree "$T/there"
	assert_eq "751 big" "$(stat -c %a there/big) $(readlink there/link)"
	assert test -d "there/a b/it's empty"
	"$LOOPBACK" pull "$T/there" back
	assert diff -r tree back
	assert_eq "$(stat -c '%a %Y' tree/big)" "$(stat -c '%a %Y' back/big)"
}

# Each datagram is answered with its length, so two that were merged would show.
check_forward() {
	spawn socat TCP4-LISTEN:9001,reuseaddr,bind=127.0.0.1 EXEC:cat
	spawn socat -t 60 -b 65536 UDP4-RECVFROM:9002,bind=127.0.0.1,fork 'EXEC:wc -c'
	wait_until tcp_listening 9001
	wait_until grep -q ':232A ' /proc/net/udp
	start_listening forward tcp:0 tcp:9001 udp:9003 udp:9002
	wait_until grep -q ^udp: listening
	random_file data 2000000
	spawn socat "TCP4:127.0.0.1:$port" 'OPEN:data,ignoreeof!!CREATE:copy'
	wait_until cmp -s data copy
	head -c 4500 data >datagrams
	spawn socat -b 1000 UDP4:127.0.0.1:9003 'OPEN:datagrams,ignoreeof!!CREATE:lengths'
	wait_until prints "500 1000 1000 1000 1000" sorted_lengths
}

sorted_lengths() {
	sort -n lengths | xargs
}

check_serve() {
	start_listening serve 0
	export ANDROID_ADB_SERVER_PORT="$port"
	unset ANDROID_SERIAL
	adb wait-for-device
	assert_matches "$(adb devices -l)" '^loopback +device product:.* transport_id:1$'
	assert_contains "$(adb features)" shell_v2
	assert_status 3 adb -s loopback shell 'echo hello; exit 3'
	assert_eq hello "$stdout"
	random_file data 2500000
	adb push data "$T/there"
	adb -t 1 pull "$T/there" back
	assert_same_file data back
	assert_fails adb -s other shell true
	assert_contains "$stderr" "not found"
	assert_fails adb reverse tcp:1 tcp:1
	assert_contains "$stderr" "no reverse forwarding"
}
