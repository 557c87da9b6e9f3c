#!/bin/sh
# The virtual board has what its manual promises, on both kernels.
# kernels: 6.1 6.12
# speeds: super
# board: --controllers 2 --no-usb-modules --module sg --program getent
# disk: 16M
. "$TOP/selftest/lib/tap.sh"

test_runs_the_chosen_kernel() {
	assert_matches "$(uname -r)" "^$KERNEL\."
}

test_late_controllers_have_the_chosen_number_and_speed() {
	refute test -e /sys/class/udc/dummy_udc.0
	modprobe dummy_hcd
	assert_eq "super-speed super-speed" "$(cat /sys/class/udc/*/maximum_speed | xargs)"
}

test_modules_load() {
	for module in usb_f_fs usb_f_acm usb_f_ncm vfb bochs vsock_loopback fuse sg; do
		modprobe "$module"
		assert test -d "/sys/module/$module"
	done
}

test_disk_mounts() {
	mount -t ext4 /dev/vda /mnt
	defer umount /mnt
	assert test -d /mnt/lost+found
}

test_programs_run() {
	assert_contains "$(adb version)" "Version 34."
	assert_contains "$(adb29 version)" "Version 29."
	assert_matches "$(getent passwd "$TEST_USER")" "^tester:x:1000:"
	assert_eq "1000 100" "$(as_user id -G)"
}

run_tests
