#!/bin/sh
# Many files, and huge ones. $TEST_SYNC_FILES and $TEST_SYNC_SIZES choose how many and how large.
# full: usb
# timeout: 1800
. "$TOP/selftest/lib/e2e.sh"

TEST_TIMEOUT=900
# Emulation is slow, and the board's disk is its memory.
if [ "$MODE" = usb ]; then
	: "${TEST_SYNC_FILES:=$(sized 1000 50000)}" "${TEST_SYNC_SIZES:=33554433}"
else
	: "${TEST_SYNC_FILES:=$(sized 5000 50000)}"
	: "${TEST_SYNC_SIZES:=$(sized 134217729 '4294967295 4294967297')}"
fi

# The sanitizers would only make this slow.
use_plain_daemon() {
	ADBD=$BUILD/adbd
	use_daemon
}

test_sync_of_a_large_tree() {
	use_plain_daemon
	mkdir memory
	mount -t tmpfs -o nr_inodes=0 memory memory
	defer "umount -l $T/memory"
	mkdir memory/tree memory/copy
	(cd memory/tree && seq 0 99 | xargs mkdir)
	seq "$TEST_SYNC_FILES" | awk '{ name = "memory/tree/" $1 % 100 "/" $1; print >name; close(name) }'
	assert_contains "$(adb push --sync memory/tree "$T/memory/copy")" \
		"$TEST_SYNC_FILES files pushed"
	echo changed >memory/tree/7/7
	assert_matches "$(adb push --sync memory/tree "$T/memory/copy")" \
		"1 file pushed.* $((TEST_SYNC_FILES - 1)) (files )?skipped"
	assert diff -r memory/tree memory/copy/tree
}

test_huge_files_round_trip() {
	use_plain_daemon
	for size in $TEST_SYNC_SIZES; do
		random_file sent 100000
		truncate -s $((size - 100000)) sent
		head -c 100000 /dev/urandom >>sent
		adb push sent "$T/pushed"
		assert_same_file sent pushed
		rm pushed
		adb pull "$T/sent" pulled
		assert_same_file sent pulled
		rm pulled
	done
}

run_tests
