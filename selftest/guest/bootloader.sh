#!/bin/sh
# The recovery streams over USB, with a real disk and the real kernel log.
# disk: 8M
# board: --program $BUILD/recovery/adbd:/bin/adbd-recovery
. "$TOP/selftest/lib/e2e.sh"

ADBD=/bin/adbd-recovery
ADBD_AUTH='--no-auth --flash-target root:/dev/vda'

# "adb raw" quits when its input ends, so it reads a FIFO that stays open.
make_input() {
	[ -e input ] || mkfifo input
}

# flash FILE: sets $answer. The unknown command at the end makes the device close the stream.
flash() {
	make_input
	{
		printf 'flash_root,%s,' "$(stat -c %s "$1")"
		cat "$1"
		printf '\nend\n'
	} >input &
	answer=$(adb raw bootloader:control <>input)
}

# follow_log FILE
follow_log() {
	make_input
	spawn sh -c 'exec adb raw bootloader:debug <>input' >"$1"
}

test_mounted_disk_is_refused() {
	use_daemon
	modprobe ext4
	mkdir disk
	mount -t ext4 /dev/vda disk
	defer "umount $T/disk"
	random_file image 4096
	flash image
	assert_eq 'fail,cannot open root: Device or resource busy' "$answer"
}

test_image_that_fits_is_flashed_and_a_larger_one_is_not() {
	use_daemon
	random_file image 8388608
	flash image
	assert_eq okay "$answer"
	assert_same_file image /dev/vda
	random_file larger 8388609
	flash larger
	assert_eq 'fail,the image has 8388609 bytes, but root holds only 8388608' "$answer"
	assert_same_file image /dev/vda
}

test_kernel_log_is_followed_by_one_reader_at_a_time() {
	use_daemon
	follow_log log
	reader=$!
	wait_until grep -q '^\[    0.000000\] Linux version' log
	echo '<6>a line that came later' >/dev/kmsg
	wait_until grep -Eq '^\[ *[0-9]+\.[0-9]{6}\] a line that came later$' log
	assert_fails adb raw bootloader:debug
	wait_for_log 'bootloader:debug: refused: it is already open'
	kill "$reader"
	follow_log again
	wait_until grep -q 'a line that came later' again
}

run_tests
