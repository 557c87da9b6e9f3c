#!/bin/sh
# The Debian package: lintian's view of it, and its life in a guest with systemd.
# needs: board debian
# timeout: 3600
. "$TOP/selftest/lib/image.sh"

PACKAGES=$SHARED/packages

setup_script() {
	mkdir "$PACKAGES"
	make_shared image/debian deb >build.log 2>&1 || fail "$(tail -n 40 build.log)"
	cp "$BUILD"/image/debian/deb/adbd-linux_*.deb "$PACKAGES/first.deb"
	cp "$BUILD/lab/debian/adbd.deb" "$PACKAGES/debian.deb"
	# The next release differs only in its version.
	dpkg-deb -R "$PACKAGES/first.deb" next
	sed -i '/^Version:/s/$/+next/' next/DEBIAN/control
	dpkg-deb --root-owner-group -Zgzip -b next "$PACKAGES/second.deb"
	cp --sparse=always "$BUILD/lab/debian/root.ext4" "$ROOT"
}

test_lintian_has_no_complaint() {
	assert_status 0 lintian --fail-on error,warning "$BUILD"/image/debian/deb/*.changes
}

test_its_life_under_systemd() {
	boot_image systemd.sh --file "$PACKAGES:/packages"
}

test_cold_boot_and_reboot() {
	boots_and_reboots bootloader
}

boot_a_fresh_image() {
	ROOT=$T/root.ext4
	cp --sparse=always "$BUILD/lab/debian/root.ext4" "$ROOT"
	boot_image "$1" --file "$PACKAGES:/packages"
}

test_logins_are_like_sshs() {
	boot_a_fresh_image login.sh
}

test_the_serial_login_and_the_udev_rule() {
	boot_a_fresh_image cable.sh
}

run_tests
