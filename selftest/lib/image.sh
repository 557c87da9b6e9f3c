# shellcheck shell=sh
# Boots a root file system on the virtual board, with a script of image/on-board/ as its host.

# shellcheck source=selftest/lib/make.sh
. "$TOP/selftest/lib/make.sh"

TEST_TIMEOUT=1800
ROOT=$SHARED/root.ext4

# boot_image SCRIPT [BOARD_OPTION...]
boot_image() {
	_script=$TOP/selftest/image/on-board/$1
	shift
	"$TOP/selftest/board/run" --root "$ROOT" --fail-on-warning --timeout 1500 --console "$T/console" \
		--file "$TOP/selftest/lib" --env "TOP=$TOP" --env MODE=usb --env TEST_VERBOSE=1 \
		"$@" "$_script"
}

# boots_and_reboots [TARGET]: a cold boot reaches `adb shell` with no help, and `adb reboot` ends
# it cleanly.
boots_and_reboots() {
	assert_status 125 boot_image reboot.sh --env "TARGET=${1-}"
	assert_contains "$stdout" "shell as root"
	assert grep -q "Restarting system${1:+ with command '$1'}" console
	assert_lacks "$(/sbin/dumpe2fs -h "$ROOT" 2>&1)" needs_recovery
}
