#!/bin/sh
# `make install` for OpenRC and for SysV init, each in a Debian guest that boots with it.
# needs: board debian-openrc debian-sysv
# timeout: 3600
. "$TOP/selftest/lib/image.sh"

# lives_under INIT: the first boot installs, and the second shows that nothing more is needed.
lives_under() {
	make_shared image/inits install-strip DESTDIR="$T/files" PREFIX=/usr INIT="$1"
	ROOT=$T/root.ext4
	cp --sparse=always "$BUILD/lab/debian-$1/root.ext4" "$ROOT"
	boot_image init_script.sh --file "$T/files:/files" --env "INIT=$1"
	boots_and_reboots
}

test_openrc() {
	lives_under openrc
}

test_sysv() {
	lives_under sysv
}

run_tests
