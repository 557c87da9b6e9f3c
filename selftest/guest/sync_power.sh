#!/bin/sh
# The power fails as soon as a push returns. The second boot looks at what is on the ext4 disk.
# disk: 64M
# boots: 2
# board: --power-cut
. "$TOP/selftest/lib/e2e.sh"

# Both boots make the same files.
setup_script() {
	mkdir -p "$SHARED/tree/new/deep"
	cd "$SHARED/tree"
	seq 500000 >large
	seq 1000 >replaced
	for number in $(seq 150); do
		echo "$number" >"new/deep/$number"
	done
	ln -s large link
	chmod 751 large
	# Nothing is to reach the disk just because time passes.
	echo 0 >/proc/sys/vm/dirty_writeback_centisecs
	modprobe ext4
	mkdir -p /mnt
	mount -t ext4 -o commit=3600,noauto_da_alloc /dev/vda /mnt
}

push_unflushed_then_flushed() {
	mkdir /mnt/tree
	echo old >/mnt/tree/replaced
	sync
	use_daemon --no-push-flush
	adb push "$SHARED/tree/large" /mnt/unflushed
	assert_same_file "$SHARED/tree/large" /mnt/unflushed
	use_daemon
	adb push "$SHARED/tree" /mnt
}

look_at_the_disk() {
	assert diff -r "$SHARED/tree" /mnt/tree
	assert_eq large "$(readlink /mnt/tree/link)"
	assert_eq 751 "$(stat -c %a /mnt/tree/large)"
	# This shows that the cut does lose what was not flushed.
	refute cmp -s "$SHARED/tree/large" /mnt/unflushed
}

test_acknowledged_files_survive() {
	if [ "$BOOT" = 1 ]; then
		push_unflushed_then_flushed
	else
		look_at_the_disk
	fi
}

run_tests
