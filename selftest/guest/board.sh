#!/bin/sh
# The virtual board has what its manual promises, on every kernel and processor.
# kernels: 6.1 latest
# boards: 5.10 6.1 6.12 latest armhf arm64
# speeds: super
# board: --controllers 2 --no-usb-modules --module sg --program getent
# disk: 16M
. "$TOP/selftest/lib/tap.sh"

test_runs_the_chosen_kernel_and_processor() {
	assert_matches "$(uname -r)" "^$(echo "$KERNEL" | sed 's/latest/([7-9]|[1-9][0-9])/')\."
	assert_eq "$ARCH" "$(uname -m | sed 's/x86_64/amd64/; s/armv7l/armhf/; s/aarch64/arm64/')"
}

test_late_controllers_have_the_chosen_number_and_speed() {
	refute test -e /sys/class/udc/dummy_udc.0
	modprobe dummy_hcd
	assert_eq "super-speed super-speed" "$(cat /sys/class/udc/*/maximum_speed | xargs)"
}

test_modules_load() {
	for module in usb_f_fs usb_f_acm usb_f_ncm vsock_loopback fuse sg; do
		modprobe "$module"
		assert test -d "/sys/module/$module"
	done
	[ "$ARCH" = amd64 ] || return 0
	modprobe -a vfb bochs
	assert test -d /sys/module/vfb
	assert test -d /sys/bus/pci/drivers/bochs-drm
}

devices_on_the_bus() {
	grep -lx 0104 /sys/bus/usb/devices/*/idProduct | wc -l
}

test_the_cable_of_the_second_controller_unplugs() {
	modprobe -a dummy_hcd usb_f_acm
	mount -t configfs none /sys/kernel/config
	mkdir /sys/kernel/config/usb_gadget/g
	cd /sys/kernel/config/usb_gadget/g || return
	mkdir configs/c.1 functions/acm.0
	ln -s functions/acm.0 configs/c.1
	echo 0x0104 >idProduct
	echo dummy_udc.1 >UDC
	wait_until prints 1 devices_on_the_bus
	cable unplug 1
	wait_until prints 0 devices_on_the_bus
	cable plug 1
	wait_until prints 1 devices_on_the_bus
	assert_status 2 cable unplug 2
	assert_eq "cable: no controller 2" "$stderr"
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

# A full pipe stands in for the port, so that the signal is sure to come during the write.
test_a_dying_orphan_cannot_cost_init_the_status() {
	mkfifo port
	exec 3<>port
	head -c 65536 /dev/zero >&3
	spawn sh -ec '. /lib/board/common.sh; poweroff() { :; }; status_port=port; stop_board 7'
	init=$!
	wait_until sh -c 'grep -qs pipe_write /proc/[0-9]*/wchan'
	kill -CHLD "$init"
	wait_until not grep -qs '^ShdPnd:.*[1-9]' "/proc/$init/status"
	dd bs=65536 count=1 <&3 >filler
	assert wait "$init"
	read -r written <&3
	assert_eq 7 "$written"
}

run_tests
