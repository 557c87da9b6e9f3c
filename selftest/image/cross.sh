#!/bin/sh
# Cross builds, under qemu-user: their own unit tests, and this machine's clients against their daemon.
# needs: sysroot-arm64 sysroot-armhf adb34 keys
# timeout: 7200
. "$TOP/selftest/lib/make.sh"

TEST_TIMEOUT=3600

# wrap PROGRAM NAME: makes NAME run a foreign program, so that the kernel needs no binfmt handler.
wrap() {
	mkdir -p "${2%/*}"
	printf '#!/bin/sh\nexec %s %s "$@"\n' "$emulator" "$1" >"$2"
	chmod +x "$2"
}

# Matches every shell test but the one that looks for a seccomp filter.
all_but_seccomp() {
	grep -ho '^test_[A-Za-z0-9_]*' "$TOP"/selftest/e2e/*.sh | grep -vx test_the_exchange_has_no_rights |
		sed 's/.*/^&$/' | paste -sd '|'
}

# runs_under ARCHITECTURE EMULATOR [TEST_REGEX]: runs the tests with $T/view for their build directory.
runs_under() {
	built=$BUILD/$1 emulator="$2 -L $BUILD/lab/sysroot-$1"
	# qemu-user has no AIO, no seccomp for intercept(), and its own answer to an unknown ioctl.
	units=$(cd "$TOP" && find selftest/unit -name 'test_*.c' ! -name test_port.c \
		! -name test_binding.c -exec grep -L intercept.h {} + | sed 's/\.c$//')
	# The sanitizers do not run under qemu-user.
	# shellcheck disable=SC2046 # a list of programs
	"$TOP/selftest/lab/cross-make" "$1" WERROR=1 SANITIZE_CFLAGS=-O1 all $(echo "$units" | sed "s|^|$built/san/|")
	for unit in $units; do
		wrap "$built/san/$unit" "view/san/$unit"
	done
	for program in adbd adbctl adb-loopback; do
		wrap "$built/$program" "view/$program"
		wrap "$built/$program" "view/san/$program"
	done
	ln -s "$BUILD/lab" view/lab
	cp -R "$BUILD/san/selftest/wire" view/san/selftest/
	export TEST_FILTER="${3:-$(all_but_seccomp)}"
	# shellcheck disable=SC2086 # a list of names
	BUILD=$T/view "$TOP/selftest/run" -m check -m adb34 ${TEST_CROSS:-$units wire/test_rulings \
		wire/test_streams wire/test_forward wire/test_reverse e2e/sync_v2 e2e/sockets e2e/wireless}
}

test_aarch64() {
	runs_under arm64 qemu-aarch64
}

test_armhf() {
	runs_under armhf qemu-arm
}

test_armhf_with_files_over_4_gib() {
	export TEST_SYNC_SIZES=4294967297
	TEST_CROSS=e2e/sync_large runs_under armhf qemu-arm huge
}

run_tests
