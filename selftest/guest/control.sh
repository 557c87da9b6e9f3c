#!/bin/sh
# What changes the whole machine: remounting, and choosing the way to reboot.
# disk: 16M
# board: --module loop --module romfs
. "$TOP/selftest/lib/e2e.sh"

setup_script() {
	modprobe ext4
	mkdir /vendor
	mount -t ext4 -o nosuid,noatime,lazytime,nosymfollow /dev/vda /vendor
}

use_confined_daemon() {
	setting user "$TEST_USER"
	use_daemon --allow-root
}

# fake_systemd HELP: a systemctl that prints HELP, and otherwise fails with its arguments.
fake_systemd() {
	mkdir -p /run/systemd/system /usr/local/bin
	defer 'rm -rf /run/systemd /usr/local/bin/systemctl'
	cat >/usr/local/bin/systemctl <<-END
		#!/bin/sh
		[ "\$1" != --help ] || exec echo '$1'
		printf '<%s>' "\$@"
		exit 1
	END
	chmod +x /usr/local/bin/systemctl
}

test_remount_needs_root_and_keeps_the_other_flags() {
	use_confined_daemon
	mount -o remount,ro /vendor
	assert_status 1 adb remount
	assert_contains "$stdout" "remount failed: /vendor: Operation not permitted"
	assert_contains "$stdout" 'Try "adb root" first'
	refute touch /vendor/file
	adb root
	assert_status 0 adb remount
	assert_eq "remount succeeded" "$stdout"
	assert adb shell touch /vendor/file
	assert_matches "$(cat /proc/mounts)" ' /vendor ext4 rw,lazytime,nosuid,noatime,nosymfollow'
	assert_eq "remount succeeded" "$(adb remount -R)"
	assert_contains "$(adb remount vendor)" "remount failed: the only argument"
}

# Like squashfs and EROFS, romfs agrees to a remount and stays read-only.
test_remount_without_a_shell_names_what_stays_read_only() {
	use_daemon --services remount
	modprobe -a loop romfs
	# The magic, a size of 64, the checksum and no label; then the root directory, ".".
	printf '%-8s\0\0\0\100\241\47\35\46' -rom1fs- >image
	truncate -s 32 image
	printf '\0\0\0\11\0\0\0\40\0\0\0\0\321\377\377\327.' >>image
	truncate -s 4096 image
	mkdir /oem
	# Mount would make the loop device read-only too, and that fails earlier.
	losetup /dev/loop0 image
	mount -t romfs -o ro /dev/loop0 /oem
	defer 'umount /oem'
	assert_eq "remount failed: /oem: Read-only file system" "$(adb remount)"
}

test_remount_makes_the_root_writable() {
	use_confined_daemon
	adb root
	mkdir -p /mnt/root
	mount -t tmpfs -o mode=755 image /mnt/root
	defer 'umount -l /mnt/root'
	# The board's own root holds this test's files, so another daemon gets a root of its own.
	for directory in /bin /dev /etc /lib /lib64 /proc /run /tmp /usr "$BUILD"; do
		[ -d "$directory" ] || continue
		mkdir -p "/mnt/root$directory"
		mount -o rbind "$directory" "/mnt/root$directory"
	done
	mount -o remount,ro /mnt/root
	spawn chroot /mnt/root "$ADBD" --no-usb --no-auth --control "$T/control" --listen tcp:127.0.0.1:7600
	wait_until tcp_listening 7600
	adb connect 127.0.0.1:7600
	defer 'adb disconnect'
	refute touch /mnt/root/file
	assert_eq "remount succeeded" "$(adb -s 127.0.0.1:7600 remount)"
	assert touch /mnt/root/file
}

test_reboot_asks_systemd_where_it_runs() {
	use_confined_daemon
	fake_systemd '  --reboot-argument=ARG'
	assert_eq "<reboot>reboot failed: exit status 1" "$(adb reboot)"
	assert_contains "$(adb reboot 'a b')" "<reboot><--reboot-argument=a b>"
	fake_systemd '  reboot [ARG]'
	assert_contains "$(adb reboot 'a b')" "<reboot><a b>"
}

run_tests
