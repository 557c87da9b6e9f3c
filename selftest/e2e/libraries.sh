#!/bin/sh
# Libraries are loaded only where they are used, and may be missing or be taken away.
# runs: adb34
. "$TOP/selftest/lib/e2e.sh"
. "$TOP/selftest/lib/privilege.sh"
. "$TOP/selftest/lib/libraries.sh"

# A sanitizer brings libraries of its own.
ADBD=$BUILD/adbd
TLS=127.0.0.1:7602

# The daemon looks in libraries/ first.
use_own_libraries() {
	mkdir libraries
	ADBD_WRAPPER="env LD_LIBRARY_PATH=$T/libraries"
}

# damage NAME...: by a rename, as a package manager replaces a file.
damage() {
	for _name; do
		echo damaged >new
		mv new "libraries/$_name"
	done
}

# cut_short NAME...: the loader does not refuse such a file, but dies of SIGBUS.
cut_short() {
	for _name; do
		head -c 8192 "libraries/$_name" >new
		mv new "libraries/$_name"
	done
}

soname_of() {
	loaded_on_demand_by "$ADBD" | grep "^$1\."
}

# code_in PID: those of the libraries that it can run.
code_in() {
	for _name in $(loaded_on_demand_by "$ADBD"); do
		! grep -q " r-xp .*/$_name" "/proc/$1/maps" || echo "${_name%%.*}"
	done | xargs
}

connect_over_tls() {
	defer "adb disconnect $TLS"
	wait_until prints hello sh -c "adb connect $TLS >/dev/null; adb -s $TLS shell echo hello"
}

every_codec_works() {
	seq 20000 >data
	for _codec in zstd lz4 brotli; do
		adb push -z "$_codec" data "$T/pushed"
		adb pull -z "$_codec" "$T/pushed" "$_codec"
		assert_same_file data "$_codec"
	done
}

# One call without its IMPORT line would link a library again.
test_only_the_small_libraries_are_linked() {
	assert_eq "libaio libc libcap" "$(linked_by "$ADBD" | cut -d . -f 1 | sort | xargs)"
}

# With room for one, touching any variable would cost each process a transparent huge page.
test_the_static_data_is_smaller_than_a_huge_page() {
	assert test "$(size "$ADBD" | awk 'NR == 2 { print $2 + $3 }')" -lt $((2 * 1024 * 1024))
}

test_the_monitor_and_its_sessions_load_none() {
	start_daemon --listen "tls:$TLS"
	connect_device
	connect_over_tls
	every_codec_works
	adbctl keys add "$STRANGER_KEY.pub"
	wait_until prints "" children_of "$(daemon_pid)" crypto
	for process in $(daemon_pid) $(children_of "$(daemon_pid)" session); do
		assert_eq "" "$(code_in "$process")"
	done
	for process in $(children_of "$(daemon_pid)" link); do
		echo "link: $(code_in "$process")"
	done >links
	assert_eq "2 1" "$(wc -l <links) $(grep -c libcrypto links)" "links, and those with libcrypto"
}

test_a_missing_library_is_named_and_costs_only_its_part() {
	use_own_libraries
	damage "$(soname_of liblz4)" "$(soname_of libseccomp)"
	start_daemon
	assert log_has 'lz4 compression needs a library .*liblz4'
	assert log_has 'seccomp filter needs a library .*libseccomp'
	connect_device
	wait_for_log 'links run without a seccomp filter'
	refute log_has 'fresh copy'
	assert_contains "$(adb features)" sendrecv_v2_zstd
	assert_lacks "$(adb features)" sendrecv_v2_lz4
	assert_fails adb pull -z lz4 /etc/passwd
	assert_contains "$stdout$stderr" liblz4
	assert_status 1 env "LD_LIBRARY_PATH=$T/libraries" "$ADBD" --config /dev/null --no-usb --check
	assert_matches "$stdout" 'problem: lz4 compression needs a library .*liblz4'
}

test_without_libcrypto_it_says_so_and_does_not_start() {
	use_own_libraries
	damage "$(soname_of libcrypto)"
	launch_daemon
	wait_for_daemon_exit
	assert_eq 1 "$status"
	assert log_has 'checking keys needs a library .*libcrypto'
}

# survives HARM: does that to each library of a running daemon.
survives() {
	use_own_libraries
	library_files "$ADBD" | grep -E '/lib(brotli|crypto|lz4|seccomp|ssl|zstd)' | xargs cp -L -t libraries
	start_daemon --listen "tls:$TLS"
	# shellcheck disable=SC2046 # a list
	"$1" $(ls libraries)
	wait_until prints device sh -c "adb connect $DEVICE >/dev/null; adb get-state"
	connect_over_tls
	every_codec_works
	wait_for_log 'links run without a fresh copy of the program'
	refute log_has 'seccomp'
	# The loader's exit status would be taken for a sanitizer's.
	: >"$DAEMON_LOG"
}

test_libraries_that_an_upgrade_takes_away_stay_usable() {
	survives damage
}

test_libraries_that_an_upgrade_cuts_short_stay_usable() {
	survives cut_short
}

run_tests
