#!/bin/sh
# The tiny profile, static with musl, in an image that has nothing else but BusyBox.
# needs: board busybox
# timeout: 3600
. "$TOP/selftest/lib/image.sh"

setup_script() {
	busybox=$BUILD/lab/busybox/bin/busybox
	mkdir root
	(cd root && mkdir -p bin sbin usr/bin usr/sbin dev etc/default lib proc root run sys tmp)
	for applet in $("$busybox" --list-full); do
		ln -s /bin/busybox "root/$applet"
	done
	cp --remove-destination "$busybox" root/bin/busybox
	cp "$TOP"/selftest/board/rootfs/etc/passwd "$TOP"/selftest/board/rootfs/etc/group root/etc/
	cp "$TOP/selftest/image/busybox.inittab" root/etc/inittab
	make_shared image tiny TINY_GOAL=install DESTDIR="$T/root" PREFIX=/usr INIT=busybox
	printf 'no-auth = yes\nflash-target = root:/root/partition\n' >>root/etc/adbd/adbd.conf
	fakeroot /sbin/mke2fs -q -t ext4 -d root "$ROOT" 128M
}

test_it_is_static() {
	wc -c "$BUILD/image/tiny/adbd"
	assert_eq "" "$(libraries_of "$BUILD/image/tiny/adbd")"
}

test_without_its_c_library_it_fits_100_kib() {
	make_shared image/dynamic KCONFIG_CONFIG=init/configs/tiny_defconfig install-strip DESTDIR="$T"
	wc -c usr/local/sbin/adbd
	assert test "$(wc -c <usr/local/sbin/adbd)" -le 102400
}

test_it_serves_usb() {
	boot_image busybox.sh
}

test_cold_boot_and_reboot() {
	boots_and_reboots
}

run_tests
