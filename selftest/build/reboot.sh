#!/bin/sh
# `adb reboot` really reboots a board that runs BusyBox's init.
# needs: board linux-6.1 busybox adb29 adb34 keys
. "$TOP/selftest/lib/tap.sh"

# reboot_board [ARGUMENT]: leaves the kernel's and init's messages in the file "console".
reboot_board() {
	# The board's usual set-up, and then init.
	sed '$d' "$TOP/selftest/board/rootfs/init" >init
	echo 'exec busybox init' >>init
	chmod +x init
	cat >inittab <<-END
		::once:/usr/local/bin/adbd --user tester
		::once:env HOME=/root adb wait-for-device reboot ${1-}
		::shutdown:sh -c 'sleep 1; echo shutdown actions ran; echo 0 >/dev/ttyS2'
	END
	assert "$TOP/selftest/board/run" --timeout 150 --console console \
		--file init:/init --file inittab:/etc/inittab /dev/null
	assert_contains "$(cat console)" "shutdown actions ran"
}

test_reboot_goes_through_init() {
	reboot_board
	assert_matches "$(cat console)" 'reboot: Restarting system.?$'
}

test_the_argument_reaches_the_kernel() {
	reboot_board bootloader
	assert_contains "$(cat console)" "Restarting system with command 'bootloader'"
}

run_tests
