#!/bin/sh
# The tiny profile with musl, in an image that has nothing else but BusyBox.
# needs: board busybox
# timeout: 3600
. "$TOP/selftest/lib/image.sh"

SIZE_LIMIT=$((120 * 1024))

# make_root BUILD_DIRECTORY [VARIABLE...]: installs that tiny build beside BusyBox, in root/.
make_root() {
	busybox=$BUILD/lab/busybox/bin/busybox
	mkdir root
	(cd root && mkdir -p bin sbin usr/bin usr/sbin dev etc/default lib/modules proc root run sys tmp)
	for applet in $("$busybox" --list-full); do
		ln -s /bin/busybox "root/$applet"
	done
	cp --remove-destination "$busybox" root/bin/busybox
	cp "$TOP"/selftest/board/rootfs/etc/passwd "$TOP"/selftest/board/rootfs/etc/group root/etc/
	cp "$TOP/selftest/image/busybox.inittab" root/etc/inittab
	make_shared "$@" tiny TINY_GOAL=install DESTDIR="$T/root" PREFIX=/usr INIT=busybox
	printf 'no-auth = yes\nflash-target = root:/root/partition\n' >>root/etc/adbd/adbd.conf
}

pack_root() {
	fakeroot /sbin/mke2fs -q -t ext4 -d root "$ROOT" 128M
}

fits_the_limit() {
	wc -c "$1"
	assert test "$(wc -c <"$1")" -le "$SIZE_LIMIT"
}

setup_script() {
	make_root image
	pack_root
}

test_static_build_serves_usb() {
	assert_eq "" "$(libraries_of "$BUILD/image/tiny/adbd")"
	wc -c "$BUILD/image/tiny/adbd"
	boot_image busybox.sh
}

test_static_build_boots_cold_and_reboots() {
	boots_and_reboots bootloader
}

test_with_a_shared_musl_it_fits_and_serves_usb() {
	make_root image/shared-musl TINY_STATIC=0
	fits_the_limit root/usr/sbin/adbd
	cp -L /lib/ld-musl-*.so.1 root/lib/
	ROOT=$T/root.ext4
	pack_root
	boot_image busybox.sh
}

test_with_a_shared_glibc_it_fits() {
	make_shared image/dynamic KCONFIG_CONFIG=init/configs/tiny_defconfig install-strip DESTDIR="$T"
	fits_the_limit usr/local/sbin/adbd
}

run_tests
