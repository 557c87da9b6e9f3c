#!/bin/sh
# Whole builds from what users get: the tarball, and a clone.
# needs: keys
# timeout: 3600
. "$TOP/selftest/lib/make.sh"

TEST_TIMEOUT=1800

# installs_and_works SOURCE MAKE_ARGUMENT...: the source and its build are gone before it runs.
installs_and_works() {
	source=$1
	shift
	plain_make "$@" WERROR=1 PREFIX="$SHARED/prefix" SYSCONFDIR="$SHARED/prefix/etc" install
	rm -rf "$source" output
	runs_the_main_job "$SHARED/prefix/sbin" "$SHARED/prefix/bin/adb-loopback"
	assert_eq "$SHARED/prefix/libexec/adbd/getprop" "$("$SHARED/prefix/bin/adb-loopback" \
		--key "$BUILD/lab/keys/trusted" -s "unix:$T/socket" shell command -v getprop)"
}

test_the_tarball_out_of_tree() {
	plain_make -C "$TOP" BUILD="$T/dist" dist
	mkdir source output
	tar -xf dist/*.tar.gz -C source --strip-components 1
	installs_and_works source -C output -f "$T/source/Makefile"
}

test_a_clone_gives_the_same_bytes() {
	mv "$SHARED/prefix" from-tarball
	git clone -q "file://$TOP" clone
	installs_and_works clone -C clone
	assert diff -r from-tarball "$SHARED/prefix"
}

test_clang() {
	make_shared image/clang CC=clang
	runs_the_main_job "$BUILD/image/clang" "$BUILD/image/clang/adb-loopback"
}

run_tests
