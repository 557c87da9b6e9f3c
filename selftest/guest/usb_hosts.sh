#!/bin/sh
# Hosts other than stock adb, through the harness's USB back end.
# speeds: full high super
# kernels: 6.12
# board: --file selftest/chaos --program $BUILD/selftest/usb-probe:$BUILD/selftest/usb-probe
. "$TOP/selftest/chaos/faults.sh"

setup_script() {
	kill_adb_server
}

use_probe() {
	daemon_running || start_daemon
	wait_until enumerated
}

# sweep FIRST LAST: from a host that sends zero-length packets, and from one that does not.
sweep() {
	for host in zlp no-zlp; do
		assert_status 0 usb_probe sweep "$host" "$T/pushed" "$1" "$2"
		assert_eq "$(($2 - $1 + 1)) pushes" "$stdout"
	done
}

test_pushes_of_every_small_size() {
	use_probe
	case $SPEED in
	full) sweep 0 130 ;;
	high) sweep 0 "$(sized 530 4200)" ;;
	super) sweep 900 1030 ;;
	esac
}

# The request and the sync headers add under 80 bytes to 16 KiB, and under 210 to 1 MiB.
test_pushes_around_a_request_and_a_payload() {
	use_probe
	sweep $((16384 - 80)) 16385
	overhead=$((8 + ${#T} + 13 + 16 * 8 + 8))
	[ "$SPEED" = full ] || sweep $((1048576 - overhead - 2)) $((1048576 - overhead + 2))
	sweep 1048576 1048576
}

test_windows_finds_its_descriptors() {
	use_probe
	assert_status 0 usb_probe os-descriptors
	assert_eq "signature: MSFT100
interface 0: WINUSB
property type: 1
property name: DeviceInterfaceGUID
property value: {F72FE0D4-CBCB-407D-8814-9ED673D0DD6B}" "$stdout"
}

test_a_host_that_dies_within_a_payload_is_replaced_in_place() {
	use_probe
	number=$(device_number)
	assert usb_probe restart-mid-payload
	assert_eq "$number" "$(device_number)" "the device's number"
}

test_set_interface_ends_streams_and_trust() {
	use_probe
	assert usb_probe new-connection
}

test_control_requests_do_no_harm() {
	use_probe
	assert usb_probe control-requests
}

test_a_host_can_connect_as_soon_as_it_has_configured() {
	use_probe
	assert_status 0 usb_probe time-to-ready
	echo "online $stdout ms after SET_CONFIGURATION"
}

run_tests
