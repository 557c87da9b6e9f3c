#!/bin/sh
# adbd --check on boards that will not show up, and its report.
# board: --file selftest/chaos
# board: --module g_ffs --module usb_f_ecm --module usb_f_ecm_subset --module usb_f_rndis
. "$TOP/selftest/chaos/neighbour.sh"

MOUNT=/dev/usb-ffs/adb
ANDROID=/sys/class/android_usb

setup_script() {
	mount -t configfs configfs /sys/kernel/config
}

check() {
	"$ADBD" --check --no-auth "$@"
}

# finds PROBLEM [FLAG...]: that, and no other.
finds() {
	problem=$1
	shift
	assert_status 1 check "$@"
	assert_matches "$stdout" "problem: .*$problem"
	assert_contains "$stdout" "1 problem found"
}

make_good_gadget() {
	make_gadget "$@"
	echo 1 >"$GADGET/os_desc/use"
	echo MSFT100 >"$GADGET/os_desc/qw_sign"
	ln -s "$GADGET/configs/c.1" "$GADGET/os_desc/"
	defer "rm -f $GADGET/os_desc/c.1"
}

mount_functionfs() {
	mkdir -p "$MOUNT"
	mount -t functionfs adb "$MOUNT"
	defer "umount $MOUNT"
}

# Debian's kernels have no such class, so this lays a copy of /sys/class over the real one.
add_class() {
	mkdir classes
	mount -t tmpfs none classes
	cp -a /sys/class/udc /sys/class/net classes/
	mkdir -p "classes/$1"
	mount -o move classes /sys/class
	defer "umount /sys/class"
}

test_each_fault_of_a_joined_gadget_is_named() {
	make_good_gadget acm.0
	set -- --usb-gadget vendor
	assert_status 0 check "$@"
	assert_contains "$stdout" "hosts see the gadget's serial number instead: $DEVICE."
	finds 'usb-function is ignored' "$@" --usb-function ncm
	echo 0xef >"$GADGET/bDeviceClass"
	finds 'class is 0xef, so .*libusb' "$@"
	echo 0 >"$GADGET/bDeviceClass"
	rmdir "$GADGET/strings/0x409"
	mkdir "$GADGET/strings/0x409"
	finds 'no serial string' "$@"
	echo "$DEVICE" >"$GADGET/strings/0x409/serialnumber"
	echo 0 >"$GADGET/os_desc/use"
	finds os_desc "$@"
	echo 1 >"$GADGET/os_desc/use"
	rm "$GADGET/os_desc/c.1"
	finds os_desc "$@"
}

test_what_the_settings_name_in_vain_is_named() {
	finds 'there is no gadget vendor in' --usb-gadget vendor
	finds "no FunctionFS is mounted at $MOUNT" --usb-functionfs "$MOUNT"
	limit=$(cat /proc/sys/fs/aio-max-nr)
	defer "echo $limit >/proc/sys/fs/aio-max-nr"
	echo 0 >/proc/sys/fs/aio-max-nr
	finds 'asynchronous I/O does not work'
}

test_a_gadget_that_nobody_binds_is_named() {
	make_good_gadget ffs.adb
	mount_functionfs
	finds 'nobody has bound'
	assert_status 0 check -D
	start_daemon
	finds 'nobody has bound' -D
	wait_for_log 'if no script does, set usb-bind'
	bind_gadget
	connect_device
	assert_status 0 check
	# The next daemon will bind it again.
	stop_daemon
	assert_status 0 check
	rm "$GADGET/configs/c.1/ffs.adb"
	finds 'ffs.adb is linked into no configuration'
}

test_g_ffs_is_recognised() {
	stop_daemon
	modprobe g_ffs idVendor=0x18d1 idProduct=0x4ee7
	defer "rmmod g_ffs"
	mount_functionfs
	assert_fails check
	assert_contains "$stdout" "Set /sys/module/g_ffs/parameters/iSerialNumber"
	assert_contains "$stdout" "g_ffs will bind itself"
	start_daemon
	assert_fails check
	assert_contains "$stdout" "the gadget is on the controller $UDC"
	stop_daemon
}

test_an_android_usb_kernel_gets_no_second_gadget() {
	make_good_gadget acm.0
	add_class android_usb/android0
	finds 'set usb-gadget = vendor'
	start_daemon
	assert log_has 'android_usb kernel.* set usb-gadget = vendor'
	assert_eq vendor "$(ls "$GADGETS")"
	use_daemon --usb-gadget vendor
	assert_status 0 check --usb-gadget vendor
	stop_daemon
}

test_an_android_usb_kernel_gets_a_first_gadget() {
	add_class android_usb
	assert_status 0 check
	use_daemon --usb --usb
	assert log_has 'android_usb kernel.* Give usb only once'
	assert_eq adbd "$(ls "$GADGETS")"
	assert_status 0 check
	stop_daemon
}

test_androids_old_gadget_driver_is_named() {
	stop_daemon
	add_class android_usb/android0
	echo 0 >"$ANDROID/android0/enable"
	finds "android_usb driver holds the controller"
	make_gadget ffs.adb
	mount_functionfs
	finds "Write 1 to $ANDROID/android0/enable"
}

test_a_controller_in_host_mode_is_named() {
	add_class "usb_role/$UDC-role-switch"
	mkdir /sys/class/usb_role/other-role-switch
	echo host >/sys/class/usb_role/other-role-switch/role
	assert_status 0 check
	echo host >"/sys/class/usb_role/$UDC-role-switch/role"
	finds "Write \"device\" to .*$UDC-role-switch"
}

test_a_daemon_that_waits_says_why() {
	start_daemon --usb-gadget vendor
	make_good_gadget acm.0
	finds 'the running adbd is not on the bus: waiting for the gadget vendor' --usb-gadget vendor
	kill_daemon
	assert_status 0 check --usb-gadget vendor
}

# dummy_hcd never has this state.
test_a_host_that_does_not_configure_is_named() {
	start_daemon
	echo addressed >state
	mount -o bind state "/sys/class/udc/$UDC/state"
	defer "umount /sys/class/udc/$UDC/state"
	finds 'has not configured it'
}

test_the_report_has_the_controller_and_a_stopped_daemons_events() {
	start_daemon
	connect_device
	kill -STOP "$(daemon_pid)"
	run check --report
	kill -CONT "$(daemon_pid)"
	assert_eq 0 "$status"
	assert_contains "$stdout" "info: kernel: $(uname -r)"
	assert_contains "$stdout" "info: controller: $UDC: configured; speed high-speed"
	assert_matches "$stdout" "info: driver: dummy_udc; quirks: ."
	assert_matches "$(echo "$stdout" | xargs)" "event: [^ ]* usb:$UDC: enable .*event: [^ ]* now"
}

run_tests
