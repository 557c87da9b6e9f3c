#!/bin/sh
# adb-loopback mount, through stock adb's server and the USB cable.
# This kernel's dummy_hcd does not wait for a timer tick on every transfer.
# kernels: 6.12
# timeout: 1200
# board: --program $BUILD/selftest/exercise-file --program fusermount3 --program umount
. "$TOP/selftest/lib/e2e.sh"

: "${TEST_TIMEOUT:=900}"
FILES_EACH=$(sized 4 50)

setup_script() {
	modprobe fuse
	chmod 666 /dev/fuse
	chmod 4755 /usr/local/bin/fusermount3
	ln -s /proc/mounts /etc/mtab
	# Debian 13's fusermount3 runs it with a flag that BusyBox lacks.
	ln -sf /usr/local/bin/umount /bin/umount
}

mounted() {
	grep -q " $T/mnt " /proc/mounts
}

# start_mount [FLAG...] REMOTE_DIR: run by $desktop, if set. Its status arrives in a file.
start_mount() {
	mkdir -p board mnt
	rm -f mount.status
	defer "umount -l $T/mnt 2>/dev/null"
	(
		code=0
		${desktop-} adb-loopback mount "$@" "$T/mnt" 2>mount.log || code=$?
		echo "$code" >mount.status
	) &
	wait_until mounted
}

# assert_mount_ends STATUS [MESSAGE]
assert_mount_ends() {
	wait_until test -s mount.status
	assert_eq "$1" "$(cat mount.status)" "status after '$(cat mount.log)'"
	assert_contains "$(cat mount.log)" "${2-}"
	refute mounted
}

# process_named NAME: the oldest, which is the one that the test started.
process_named() {
	pidof "$1" | xargs -n 1 | sort -n | head -n 1
}

end_mount() {
	umount mnt
	assert_mount_ends 0
	wait_until not pidof adbd:fs-bridge >/dev/null
}

# make_tree DIRECTORY: small files in 40 directories, and some that are unusual.
make_tree() {
	for directory in $(seq 40); do
		echo "$1/part$((directory % 8))/directory$directory"
	done >directories
	xargs mkdir -p <directories
	awk -v count="$FILES_EACH" '{ for (i = 1; i <= count; i++) {
		file = $0 "/file" i
		printf "%s %" (NR * i) "d\n", file, rand() * 1e9 >file
		close(file)
	} }' directories
	random_file "$1/part0/large" 3000000
	: >"$1/part0/empty, with spaces and ü"
	ln -s large "$1/part0/link"
	chmod 750 "$1/part0/large"
}

# checksums DIRECTORY
checksums() {
	(cd "$1" && find . -type f -exec md5sum {} +) | sort
}

# in_parts FUNCTION: calls it for the eight parts of the tree at once.
in_parts() {
	workers=
	for part in 0 1 2 3 4 5 6 7; do
		"$1" "part$part" &
		workers="$workers $!"
	done
	for worker in $workers; do
		wait "$worker" || fail "$1 failed"
	done
}

# Owners, times and modes are three more round trips a file, so only one part has them set.
unpack_part() {
	plain="-o -m --no-same-permissions"
	[ "$1" != part0 ] || plain=
	# shellcheck disable=SC2086 # a list of words
	tar -C tree -c "$1" | tar -C mnt/tree -x $plain
}

compare_part() {
	checksums "tree/$1" >"$1.expected"
	checksums "mnt/renamed/$1" >"$1.seen"
	assert_same_file "$1.expected" "$1.seen"
}

# rename_in TREE: over another file, into other directories, and whole directories.
rename_in() {
	mv "$1/part1/directory1/file1" "$1/part1/directory1/file2"
	mv "$1"/part2/directory2/file[12]* "$1/part3"
	mv "$1"/part4/directory?2 "$1/part5/directory5"
}

delete_part() {
	(cd mnt/renamed && rm -rf "$1")
}

test_tree_is_unpacked_renamed_compared_and_deleted() {
	# Far fewer than the tree has, so that the board must drop names and find them again.
	setting max-fs-bridge-names $((20 * FILES_EACH))
	use_daemon
	make_tree tree
	start_mount "$T/board"
	mkdir mnt/tree
	in_parts unpack_part
	assert_eq $((40 * FILES_EACH + 2)) "$(find board -type f | wc -l)"
	assert_eq "large 750" "$(readlink mnt/tree/part0/link) $(stat -c %a board/tree/part0/large)"
	rename_in tree
	rename_in mnt/tree
	mv mnt/tree mnt/renamed
	assert diff -r tree board/renamed
	in_parts compare_part
	assert test "$(find "/proc/$(process_named adbd:fs-bridge)/fd" | wc -l)" -lt 20
	in_parts delete_part
	rmdir mnt/renamed
	assert_eq "" "$(ls -A board)"
	end_mount
}

test_random_writes_truncations_and_reads() {
	use_daemon
	start_mount "$T/board"
	assert exercise-file mnt/file copy "${TEST_SEED:-1}" "${TEST_STEPS:-300}"
	assert_same_file copy board/file
	end_mount
}

test_links_attributes_and_errors() {
	use_daemon
	start_mount "$T/board"
	echo one >mnt/a
	ln mnt/a mnt/b
	echo two >>mnt/b
	assert_eq "2 $(stat -c %i board/a)" "$(stat -c '%h %i' mnt/b)"
	wait_until prints "$(printf 'one\ntwo')" cat mnt/a
	chown 12:34 mnt/a
	chmod 4711 mnt/a
	touch -d '2040-02-03 04:05:06' mnt/a
	assert_contains "$(stat -c '%a %u:%g %y' board/a)" "4711 12:34 2040-02-03 04:05:06"
	assert_eq "$(stat -c '%a %s %Y' board/a)" "$(stat -c '%a %s %Y' mnt/a)"
	mkfifo mnt/fifo
	assert test -p board/fifo
	(umask 0 && mkdir mnt/directory mnt/directory/inner)
	assert_eq 777 "$(stat -c %a board/directory)"
	assert_fails rmdir mnt/directory
	assert_contains "$stderr" "not empty"
	assert_eq "$(stat -fc '%b %S' board)" "$(stat -fc '%b %S' mnt)"
	end_mount
}

test_open_file_outlives_its_name_and_board_changes_show() {
	use_daemon
	start_mount "$T/board"
	echo kept >mnt/file
	exec 3<mnt/file
	rm mnt/file
	assert_eq "0 5" "$(stat -Lc '%h %s' /proc/self/fd/3)"
	assert_eq kept "$(cat <&3)"
	exec 3<&-
	echo old >mnt/file
	echo replaced >board/new
	mv board/new board/file
	assert_eq replaced "$(cat mnt/file)"
	end_mount
}

test_whole_root_is_nosuid_and_nodev_and_shows_proc() {
	use_daemon
	start_mount /
	assert_matches "$(grep " $T/mnt " /proc/mounts)" "fuse.adb rw,nosuid,nodev"
	assert_fails cat mnt/dev/zero
	assert_contains "$stderr" "Permission denied"
	assert_eq "$(cat /proc/version)" "$(head mnt/proc/version)"
	assert_eq 65536 "$(cat mnt/sys/class/net/lo/mtu)"
	kill -TERM "$(process_named adb-loopback)"
	assert_mount_ends 0
}

test_desktop_user_mounts_without_root_and_can_use_roots_files() {
	use_daemon
	user_dir mnt
	desktop="as_user env HOME=/home/$TEST_USER"
	start_mount "$T/board"
	assert_matches "$(grep " $T/mnt " /proc/mounts)" "nosuid,nodev.*user_id=1000"
	(umask 077 && echo secret >board/file)
	as_user sh -c 'echo more >>mnt/file && cp -p mnt/file mnt/copy'
	assert_eq "1000 600" "$(as_user stat -c '%u %a' mnt/copy)"
	assert_eq "0 secret more" "$(stat -c %u board/copy) $(xargs <board/copy)"
	kill -HUP "$(process_named adb-loopback)"
	assert_mount_ends 0
}

test_missing_directory_is_named_and_nothing_is_mounted() {
	use_daemon
	mkdir mnt
	assert_status 1 adb-loopback mount /missing mnt
	assert_contains "$stderr" "cannot open /missing on the board: No such file"
	refute mounted
}

test_silent_board_gives_errors_and_an_unmount() {
	use_daemon
	start_mount --timeout 5 "$T/board"
	echo text >mnt/file
	bridge=$(process_named adbd:fs-bridge)
	kill -STOP "$bridge"
	defer "kill -CONT $bridge"
	assert_fails cat mnt/file
	assert_mount_ends 1 "the board has not answered for 5 s"
	wait_until not pidof adb-loopback >/dev/null
}

test_pulled_cable_gives_errors_and_an_unmount() {
	use_daemon
	start_mount "$T/board"
	port=/sys/bus/usb/devices/1-0:1.0/usb1-port1/disable
	defer "echo 0 >$port"
	dd if=/dev/zero of=mnt/endless bs=4k 2>dd.log &
	writer=$!
	wait_until test -s board/endless
	echo 1 >"$port"
	refute wait "$writer"
	assert_mount_ends 1 "the link to the board is lost"
	wait_until not pidof adbd:fs-bridge >/dev/null
}

test_board_checks_the_rights_of_its_user() {
	setting user "$TEST_USER"
	use_daemon
	user_dir board
	(umask 077 && echo secret >board/secret)
	start_mount "$T/board"
	assert_fails cat mnt/secret
	assert_contains "$stderr" "Permission denied"
	refute chmod 666 mnt/secret
	echo mine >mnt/new
	assert_eq "$TEST_USER" "$(stat -c %U board/new)"
	end_mount
}

run_tests
