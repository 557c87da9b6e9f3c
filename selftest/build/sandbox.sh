#!/bin/sh
# The sandbox keeps tests away from the machine's network, services and USB devices.
# needs: root
. "$TOP/selftest/lib/tap.sh"

test_only_loopback_is_up() {
	assert_eq lo "$(ip -brief link show up | cut -d ' ' -f 1)"
}

test_no_service_or_usb_device_shows() {
	assert_eq sandbox "$(ls /run)"
	assert_eq "" "$(find /dev/bus/usb /sys/bus/usb/devices -mindepth 1 2>/dev/null)"
	assert_contains "$(tr '\0' ' ' </proc/1/cmdline)" "sandbox --inside"
}

test_the_user_is_unprivileged_but_can_run_the_daemon() {
	assert_eq "1000 100" "$(as_user id -G)"
	assert_fails as_user touch file
	assert_status 0 as_user "$ADBD" --version
}

run_tests
