#!/bin/sh
# The power fails as soon as adbctl has added a key. The second boot must trust it.
# disk: 64M
# boots: 2
# board: --power-cut
. "$TOP/selftest/lib/daemon.sh"

test_added_key_survives() {
	modprobe ext4
	mkdir -p /mnt
	# Nothing is to reach the disk just because time passes, or because a file is renamed.
	mount -t ext4 -o commit=3600,noauto_da_alloc /dev/vda /mnt
	start_daemon --no-usb --listen "unix:$T/adb" --state-dir /mnt/var/lib/adbd
	if [ "$BOOT" = 1 ]; then
		assert_status 0 adbctl keys add "$STRANGER_KEY.pub"
	else
		assert_contains "$(adbctl keys)" "source: approved"
	fi
}

run_tests
