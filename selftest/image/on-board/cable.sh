#!/bin/sh
# The guides' steps that need a real udev and getty. One udev sees both ends of the cable here.
# shellcheck disable=SC2016 # the device's shell expands these
. "$TOP/selftest/lib/host.sh"

GETTY=serial-getty@ttyGS0.service

setup_script() {
	install_the_package
	console useradd --create-home --shell /bin/bash person
	echo person:secret | console chpasswd
	console cp /usr/share/adbd/examples/usb-serial-login.rules /etc/udev/rules.d/
	echo 'usb-function = acm' >>/device/etc/adbd/adbd.conf
	console systemctl restart adbd
	wait_until answers
}

# Until stty ran, the PC echoed the getty's banner back to it as a user's name. The mark shows
# that all of the old getty's output has arrived.
start_a_fresh_login() {
	console systemctl stop "$GETTY"
	console sh -c 'echo mark >/dev/ttyGS0'
	wait_until grep -q mark heard
	: >heard
	console systemctl start "$GETTY"
}

logs_in_on_the_serial_port() {
	wait_until console systemctl is-active --quiet "$GETTY"
	wait_until test -c /dev/ttyACM0
	exec 3<>/dev/ttyACM0
	stty raw -echo <&3
	spawn sh -c 'exec cat <&3 >>heard'
	start_a_fresh_login
	wait_until grep -q 'login: $' heard
	printf 'person\r' >&3
	wait_until grep -q 'Password: $' heard
	printf 'secret\r' >&3
	wait_until grep -q 'person@' heard
	printf 'echo "$USER is on $(tty)"\r' >&3
	wait_until grep -q 'person is on /dev/ttyGS0' heard
	exec 3>&-
}

test_a_getty_serves_the_serial_port() {
	logs_in_on_the_serial_port
	assert answers
}

test_the_getty_is_back_after_a_restart() {
	daemon=$(daemon_pid)
	console systemctl restart adbd
	wait_until replaced "$daemon"
	logs_in_on_the_serial_port
}

# Whether a restart removes the port depends on how fast its getty lets go, so this makes sure.
test_the_getty_is_back_after_its_port_was_gone() {
	console systemctl stop "$GETTY"
	console systemctl stop adbd
	wait_until console test ! -e /dev/ttyGS0
	console systemctl start adbd
	wait_until answers
	logs_in_on_the_serial_port
}

tester_lacks_permission() {
	as_user adb devices | grep -q 'no permissions'
}

test_the_udev_rule_lets_a_user_at_the_cable() {
	adb kill-server
	grep ^plugdev: /device/etc/group | sed 's/$/tester/' >>/etc/group
	cp -R /root/.android /home/tester/
	chown -R tester /home/tester
	as_user adb start-server
	wait_until tester_lacks_permission
	console cp /usr/share/adbd/51-adbd-host.rules /etc/udev/rules.d/
	cable unplug
	wait_until prints "" usb_state
	cable plug
	wait_until prints hello as_user adb -d shell echo hello
}

run_tests
