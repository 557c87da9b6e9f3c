#!/bin/sh
# The default configuration with the oldest supported toolchains, and with musl. Each build runs
# on its own C library and OpenSSL, and has to tell a trusted stock adb from a stranger.
#
# glibc 2.17 is conda-forge's, so this needs micromamba, which Debian lacks. No package of Linux
# 4.4's headers is to be had: linux-4.4.h adds a few names to CentOS 7's, whose backports could hide
# a newer one. Debian has no libraries for musl, so its static ones for glibc stand in.
# needs: sysroot-debian11 adb34 keys
# timeout: 7200
. "$TOP/selftest/lib/make.sh"

TEST_TIMEOUT=3600
DEBIAN11=$(cd "$BUILD/lab/sysroot-debian11" && pwd -P)
LIBRARIES=$DEBIAN11/usr/lib/x86_64-linux-gnu

# runs_on LOADER SEARCH_PATH: flags for the linker.
runs_on() {
	echo "-Wl,--dynamic-linker=$1,--disable-new-dtags,-rpath=$2"
}

# serves_stock_adb BUILD_DIRECTORY: by key, by TLS and by pairing, with every codec.
serves_stock_adb() {
	mkdir -p view/san
	for directory in view view/san; do
		ln -s "$1/adbd" "$1/adbctl" "$1/adb-loopback" "$directory"
	done
	ln -s "$BUILD/lab" view/lab
	assert grep -q 'OpenSSL 1\.1\.1\|libcrypto\.so\.1\.1' "$1/adbd"
	BUILD=$T/view TEST_FILTER=. "$TOP/selftest/run" -j1 -m adb34 e2e/auth e2e/wireless e2e/sync_v2
	runs_the_main_job "$1" "$1/adb-loopback"
}

# borrow DIRECTORY FILE...: lends a toolchain these files, without those that lie beside them.
borrow() {
	directory=$1
	shift
	mkdir -p "$directory"
	ln -sf "$@" "$directory"
}

test_debian_11() {
	export PKG_CONFIG_SYSROOT_DIR="$DEBIAN11" PKG_CONFIG_LIBDIR="$LIBRARIES/pkgconfig"
	make_shared image/debian11 CC="$DEBIAN11/usr/bin/gcc-10 --sysroot=$DEBIAN11" \
		LDFLAGS="$(runs_on "$DEBIAN11/lib64/ld-linux-x86-64.so.2" "$LIBRARIES:$DEBIAN11/lib/x86_64-linux-gnu")"
	serves_stock_adb "$BUILD/image/debian11"
}

install_glibc_2_17() {
	command -v micromamba >/dev/null || fail "glibc 2.17 comes from conda-forge: install micromamba"
	CONDA_OVERRIDE_GLIBC=2.17 micromamba create -y -p "$1" --override-channels -c conda-forge \
		sysroot_linux-64=2.17 kernel-headers_linux-64=3.10 gcc_impl_linux-64=10 openssl=1.1.1 \
		brotli libaio libcap libdrm libpng libseccomp libsodium lz4-c zlib zstd
	# It has neither libevdev nor Avahi, of which only the headers are needed.
	borrow "$1/include" "$DEBIAN11"/usr/include/avahi-* "$DEBIAN11"/usr/include/libevdev-*/*
	borrow "$1/lib" "$LIBRARIES/libevdev.a"
	printf 'Name: libevdev\nDescription:\nVersion: 0\nLibs: -levdev\n' >"$1/lib/pkgconfig/libevdev.pc"
	printf 'Name: avahi-client\nDescription:\nVersion: 0\n' >"$1/lib/pkgconfig/avahi-client.pc"
}

test_glibc_2_17_with_linux_4_4() {
	prefix=$BUILD/image/conda
	[ -e "$prefix/lib/pkgconfig/avahi-client.pc" ] || install_glibc_2_17 "$prefix"
	# The tests set the system's policy there.
	ln -sf /etc/ssl/openssl.cnf "$prefix/ssl/"
	libc=$prefix/x86_64-conda-linux-gnu/sysroot/lib64
	export PKG_CONFIG_LIBDIR="$prefix/lib/pkgconfig"
	# That loader fails on this machine's NSS modules, and leaves a libm that it loaded for them broken.
	make_shared image/glibc2.17 LDLIBS='-Wl,--no-as-needed -lm' CC="$prefix/bin/x86_64-conda-linux-gnu-gcc" \
		CPPFLAGS="-isystem $prefix/include -include $TOP/selftest/image/linux-4.4.h" \
		LDFLAGS="-L$prefix/lib $(runs_on "$libc/ld-2.17.so" "$libc:$prefix/lib")"
	serves_stock_adb "$BUILD/image/glibc2.17"
}

# Debian builds no library for musl, so the static ones for glibc stand in. Of their calls that
# musl lacks, some only add a last argument to a plain one. The tests reach none of the others.
glibc_calls() {
	for call in memcpy memset strcat explicit_bzero longjmp; do
		printf ',--defsym=__%s_chk=%s' "$call" "$call"
	done
	printf ',--defsym=__%s_chk=abort' asprintf fdelt fprintf fread snprintf sprintf syslog vfprintf vsnprintf
	printf ',--defsym=%scontext=abort' get make set
}

# lend_to_musl DIRECTORY: musl-gcc sees nothing of /usr.
lend_to_musl() {
	(cd "$DEBIAN11/usr/include" && borrow "$1" "$PWD"/asm-generic "$PWD"/avahi-* \
		"$PWD"/brotli "$PWD"/libaio.h "$PWD"/libdrm/* "$PWD"/libevdev-*/* "$PWD"/linux "$PWD"/lz4* \
		"$PWD"/png* "$PWD"/seccomp* "$PWD"/sodium* "$PWD"/xf86drm* "$PWD"/zconf.h "$PWD"/zlib.h \
		"$PWD"/zstd* "$PWD"/x86_64-linux-gnu/asm)
	borrow "$1/openssl" "$DEBIAN11"/usr/include/openssl/* "$DEBIAN11"/usr/include/*/openssl/*
	borrow "$1/sys" "$DEBIAN11/usr/include/sys/capability.h"
	for name in aio 'brotli*' cap crypto evdev lz4 png16 seccomp sodium ssl z zstd; do
		# shellcheck disable=SC2086 # a pattern
		borrow "$1" "$LIBRARIES"/lib$name.a
	done
	cat >pkg-config <<-EOF
		#!/bin/sh
		answer=\$(PKG_CONFIG_LIBDIR=$LIBRARIES/pkgconfig pkg-config "\$@") || exit
		echo "\$answer" | sed -E 's/-[IL][^ ]*|-lavahi[^ ]*//g'
	EOF
	chmod +x pkg-config
}

test_musl() {
	built=$BUILD/image/musl lent=$BUILD/image/musl/borrowed
	lend_to_musl "$lent"
	set -- image/musl CC=musl-gcc PKG_CONFIG="$T/pkg-config" CPPFLAGS="-isystem $lent" \
		CONFIG_ADBD_ON_DEMAND=n
	# These two are only built: Debian has no static libdrm, and no JVM for musl.
	make_shared "$@" "$built/obj/services/framebuffer/drm.o" "$built/libdt_adb.so"
	make_shared "$@" CONFIG_ADBD_DRM=n CONFIG_ADBD_JDWP_TRANSPORT=n LDFLAGS="-static -L$lent -Wl$(glibc_calls)"
	serves_stock_adb "$built"
}

run_tests
