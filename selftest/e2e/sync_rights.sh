#!/bin/sh
# Pushes that meet mounts, owners, missing rights and a killed client.
# full: usb
. "$TOP/selftest/lib/e2e.sh"

# mounted ARGUMENT... TARGET: mounts until the test ends.
mounted() {
	mount "$@"
	for target; do :; done
	defer "umount -l $T/$target"
}

small_disk() {
	mkdir disk
	mounted -t tmpfs -o size=1m small disk
	echo old >disk/file
}

assert_only_the_old_file() {
	assert_eq file "$(ls -A "$1")"
	assert_eq old "$(cat "$1/file")"
}

# push_fails CAUSE ARGUMENT...
push_fails() {
	cause=$1
	shift
	assert_fails adb push "$@"
	assert_contains "$stdout$stderr" "$cause"
}

use_confined_daemon() {
	setting user "$TEST_USER"
	use_daemon
	echo new >new
}

test_full_disk_keeps_the_old_file() {
	use_daemon
	small_disk
	random_file large 3000000
	push_fails 'No space left on device' large "$T/disk/file"
	push_fails 'No space left on device' large "$T/disk/new/file"
	assert_only_the_old_file disk
	echo small >small
	adb push small "$T/disk/file"
	assert_same_file small disk/file
}

test_a_push_to_tmpfs_leaves_the_board_some_memory() {
	use_daemon
	mkdir disk many
	mounted -t tmpfs memory disk
	echo old >disk/file
	random_file large 3000000
	for name in 1 2 3 4 5 6; do
		random_file "many/$name" 400000
	done
	# Enough to start a service, but not a MiB more.
	printf 'MemTotal: 65536 kB\nMemAvailable: 6500 kB\n' >meminfo
	mount --bind meminfo /proc/meminfo
	defer 'umount /proc/meminfo'
	push_fails "the last of the board's memory: No space left on device" large "$T/disk/file"
	assert_only_the_old_file disk
	push_fails "the last of the board's memory" many "$T/disk"
	adb push many/1 "$T/disk/file"
	assert_same_file many/1 disk/file
	mkfifo disk/fifo
	spawn sh -c 'exec cat disk/fifo >drained'
	adb push large "$T/disk/fifo"
}

test_read_only_mount_is_named() {
	use_daemon
	small_disk
	mount -o remount,ro disk
	echo new >new
	push_fails 'Read-only file system' new "$T/disk/file"
	push_fails 'Read-only file system' new "$T/disk/new/file"
	assert_only_the_old_file disk
}

test_bind_mounted_file_is_written_in_place() {
	use_daemon
	small_disk
	mkdir etc
	: >etc/file
	mounted -o bind disk/file etc/file
	random_file large 3000000
	push_fails 'No space left on device' large "$T/etc/file"
	assert_only_the_old_file etc
	for size in 200000 10; do
		random_file data "$size"
		adb push data "$T/etc/file"
		assert_same_file data disk/file
	done
	assert_eq file "$(ls -A etc)"
}

test_owner_and_group_are_kept() {
	use_daemon
	echo new >new
	echo old >file
	chown "$TEST_USER:users" file
	adb push new "$T/file"
	assert_eq "$TEST_USER users" "$(stat -c '%U %G' file)"
}

test_killed_client_leaves_the_old_file() {
	use_daemon
	mkdir disk
	mounted -t tmpfs -o size=512m roomy disk
	echo old >disk/file
	before=$(stat -f -c %f disk)
	truncate -s 400M large
	spawn adb push large "$T/disk/file" >/dev/null
	wait_until not prints "$before" stat -f -c %f disk
	kill -KILL $!
	wait_until prints "$before" stat -f -c %f disk
	assert_only_the_old_file disk
}

test_missing_right_is_named() {
	use_confined_daemon
	mkdir closed
	echo old >closed/file
	push_fails 'Permission denied' new "$T/closed/file"
	push_fails 'Permission denied' new "$T/closed/other"
	assert_only_the_old_file closed
	chmod 600 closed/file
	assert_fails adb pull "$T/closed/file" pulled
	assert_contains "$stdout$stderr" 'Permission denied'
}

test_an_unreadable_directory_is_logged_and_the_rest_is_pulled() {
	use_confined_daemon
	mkdir -p tree/closed
	echo text | tee tree/file tree/closed/secret
	chmod 700 tree/closed
	adb pull "$T/tree" back
	assert_same_file tree/file back/file
	refute test -e back/closed/secret
	wait_for_log 'a directory that the user may not read was listed as empty'
}

test_writable_file_is_written_where_it_cannot_be_replaced() {
	use_confined_daemon
	for mode in 755 1777; do
		mkdir -m "$mode" "$mode"
		echo 'old, and longer' >"$mode/file"
		chmod 666 "$mode/file"
		adb push new "$T/$mode/file"
		assert_same_file new "$mode/file"
		assert_eq file "$(ls -A "$mode")"
	done
}

test_user_keeps_what_ownership_it_can() {
	use_confined_daemon
	user_dir own
	echo old >own/file
	chown root:users own/file
	chmod 444 own/file
	adb push new "$T/own/file"
	assert_same_file new own/file
	assert_eq "$TEST_USER users" "$(stat -c '%U %G' own/file)"
}

test_directory_need_not_be_readable() {
	use_confined_daemon
	mkdir -m 733 drop
	adb push new "$T/drop/file"
	assert_same_file new drop/file
}

test_without_the_aside_copy_a_file_may_fill_the_disk() {
	setting push-aside no
	use_daemon
	small_disk
	chown "$TEST_USER" disk/file
	for _ in 1 2; do
		random_file data 900000
		adb push data "$T/disk/file"
		assert_same_file data disk/file
	done
	assert_eq "$TEST_USER" "$(stat -c %U disk/file)"
}

run_tests
