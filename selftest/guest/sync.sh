#!/bin/sh
# Transfers that need a kernel of their own: its files, its devices, FAT, and a missing /proc.
# disk: 16M
# board: --module vfat --module nls_cp437 --module nls_ascii --module nls_utf8
# board: --module ata_piix --module sr_mod --qemu='-device ide-cd'
. "$TOP/selftest/lib/e2e.sh"

test_kernel_files_are_written_in_place_and_keep_their_mode() {
	use_daemon
	echo 42 >value
	chmod 777 value
	for file in /proc/sys/vm/swappiness /sys/class/net/lo/tx_queue_len; do
		adb push value "$file"
		assert_eq '42 644' "$(cat "$file") $(stat -c %a "$file")"
		adb pull "$file" pulled
		assert_same_file value pulled
	done
	echo nonsense >value
	assert_fails adb push value /proc/sys/vm/swappiness
	assert_contains "$stdout$stderr" 'Invalid argument'
}

test_block_device_is_written_and_read() {
	use_daemon
	ln -s /dev/vda by-name
	random_file image 1000000
	adb push image "$T/by-name"
	adb pull /dev/vda pulled
	assert_eq 16777216 "$(stat -c %s pulled)"
	head -c 1000000 pulled | assert cmp image -
	truncate -s 17M image
	assert_fails adb push image /dev/vda
	assert_contains "$stdout$stderr" 'No space left on device'
	assert test -b /dev/vda
}

test_drive_with_no_medium_says_so() {
	use_daemon
	modprobe -a ata_piix sr_mod
	wait_until test -b /dev/sr0
	assert_fails adb pull /dev/sr0 pulled
	assert_contains "$stdout$stderr" 'No medium found'
}

# FAT has no unnamed files, no links, no owners and no modes.
test_fat_takes_files_and_keeps_the_old_one_when_full() {
	use_daemon
	modprobe vfat
	mkdosfs /dev/vda
	mkdir fat sent
	mount -t vfat /dev/vda fat
	defer "umount $T/fat"
	for _ in 1 2; do
		random_file sent/large 300000
		random_file sent/small 30
		adb push sent "$T/fat"
		assert diff -r sent fat/sent
	done
	truncate -s 17M huge
	assert_fails adb push huge "$T/fat/sent/large"
	assert_contains "$stdout$stderr" 'No space left on device'
	assert diff -r sent fat/sent
}

test_adb_sync_fills_a_partition() {
	use_daemon
	mkdir -p out/vendor/lib
	echo library >out/vendor/lib/a.so
	export ANDROID_PRODUCT_OUT="$T/out"
	assert_contains "$(adb sync vendor)" '1 file pushed'
	assert diff -r out/vendor /vendor
	assert_contains "$(adb sync vendor)" '0 files pushed'
}

# On this kernel, a user needs /proc to give a name to an unnamed file.
test_user_can_push_without_proc() {
	cat >without-proc <<-'END'
		mount -t tmpfs none /proc && exec "$@"
	END
	ADBD_WRAPPER="unshare -m sh $T/without-proc"
	setting user "$TEST_USER"
	use_daemon
	refute adb shell test -e /proc/self
	user_dir own
	for _ in 1 2; do
		random_file data 100000
		adb push data "$T/own/file"
		assert_same_file data own/file
	done
	assert_eq file "$(ls -A own)"
}

run_tests
