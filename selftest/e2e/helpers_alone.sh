#!/bin/sh
# The stand-ins for Android's tools, run on the board with no daemon: rare options, and failures.
# runs: adb34
# shellcheck disable=SC2016 # the stand-in programs expand these
. "$TOP/selftest/lib/e2e.sh"

HELPERS=${ADBD%/*}/helpers
export PATH="$SHARED/bin:$HELPERS:$PATH" TZ=CET-1

setup_script() {
	mkdir "$SHARED/bin"
	mount -t tmpfs -o mode=755 logs /var/log
	echo '2024-03-05T10:00:03.456789Z board daemon.warn tag[34]: text' >/var/log/messages
}

# stand_in NAME SHELL_TEXT: a program that comes first in PATH until the test ends.
stand_in() {
	printf '#!/bin/sh\n%s\n' "$2" >"$SHARED/bin/$1"
	chmod +x "$SHARED/bin/$1"
	defer rm -f "$SHARED/bin/$1"
}

# fails_with MESSAGE COMMAND...: that is all that it prints.
fails_with() {
	message=$1
	shift
	assert_status 1 "$@"
	assert_eq "$message" "$stdout$stderr"
}

# without_temporary_directories COMMAND...: runs it as a user who may write in none of them. Newer
# sanitizers would refuse to start, as the directory for their logs is hidden too.
without_temporary_directories() {
	env -u ASAN_OPTIONS -u UBSAN_OPTIONS -u LSAN_OPTIONS unshare --mount sh -ec 'for directory in /tmp /var/tmp /dev/shm; do
		[ ! -d $directory ] || mount -t tmpfs -o ro full $directory
	done
	exec setpriv --reuid 54321 --regid 54321 --clear-groups "$@"' sh "$@"
}

test_the_program_lists_its_names() {
	assert_status 1 android-tools
	assert_contains "$stderr" "one of these names: bugreport bugreportz cmd disable-verity"
	fails_with "enable-verity failed: not supported: this device does not use Android's verified boot" \
		enable-verity
}

test_output_that_cannot_be_written_is_a_failure() {
	fails_with "getprop: cannot write the output: No space left on device" sh -c 'getprop >/dev/full'
	stand_in logread 'yes "Mar  5 10:00:01 board tag: text" | head -n 1000'
	fails_with "logcat: cannot write the output: No space left on device" sh -c 'logcat -d >/dev/full'
}

test_logcat_prints_threads_and_time_zones() {
	assert_eq "W(   34:   34) text" "$(logcat -d -v thread,printable)"
	assert_eq "03-05 11:00:03.456 +0100 W/tag     (   34): text" "$(logcat -d -v time,zone)"
	assert_eq "03-05 10:00:03.456 +0000 W/tag     (   34): text" "$(logcat -d -v time,UTC)"
}

# The header is the length of the rest, the process, the thread, seconds and nanoseconds.
test_logcat_prints_androids_binary_form() {
	logcat -d -B -v long >entry
	assert_eq "10 34 34 1709632803 456789000" "$(od -An --endian=little -tu4 -N 20 entry | xargs)"
	printf '\005tag\000text\000' >expected
	assert cmp entry expected 20 0
	stand_in logread 'printf "Mar  5 10:00:01 board tag: %05000d\n" 0'
	assert_eq $((20 + 4068)) "$(logcat -d -B | wc -c)"
}

test_logcat_takes_the_arguments_that_scripts_pass() {
	assert_eq text "$(logcat -d -v raw -b all --pid= -e other -e text)"
	assert_eq "" "$(logcat -m 0)"
}

test_logcat_names_the_argument_that_is_wrong() {
	fails_with "logcat: -m needs a number, not 'many'" logcat -m many
	fails_with "logcat: -t needs a value" logcat -t
	fails_with "logcat: --pid needs a value" logcat --pid
	fails_with "logcat: this stand-in lacks the option --wrap; see logcat --help" logcat --wrap
	fails_with "logcat: this stand-in lacks the buffer x; it has main, crash and kernel" logcat -b x
}

test_logcat_fails_with_its_source() {
	stand_in logread '[ $# = 0 ]'
	fails_with "logcat: logread failed" logcat
	rm "$SHARED/bin/logread"
	mkdir /var/log/syslog
	defer rmdir /var/log/syslog
	fails_with "logcat: cannot read the log: Is a directory" logcat -d
}

test_what_needs_the_daemon_says_so() {
	fails_with "logcat: cannot keep the mark for -c: adbd is not running" logcat -c
	fails_with "setprop: usage: setprop NAME VALUE" setprop name
	assert_status 1 env ADBD_PROPERTY_SOCKET="$T/none" getprop no.such.name default
	assert_eq "default|getprop: cannot ask the daemon: No such file or directory" "$stdout|$stderr"
}

test_a_property_socket_of_another_user_is_not_believed() {
	spawn setpriv --reuid "$TEST_USER" socat ABSTRACT-LISTEN:adbd-properties,type=5,fork \
		'SYSTEM:echo ro.secure=forged'
	wait_until grep -q @adbd-properties /proc/net/unix
	assert_status 1 getprop ro.secure
	assert_eq "|getprop: cannot ask the daemon: Operation not permitted" "$stdout|$stderr"
}

test_getprop_describes_a_board_with_a_device_tree() {
	mount -t tmpfs firmware /sys/firmware
	defer umount /sys/firmware
	mkdir -p /sys/firmware/devicetree/base
	printf 'acme,anvil-2\000acme,anvil\000' >/sys/firmware/devicetree/base/compatible
	assert_eq "acme anvil-2" "$(getprop ro.product.manufacturer) $(getprop ro.product.board)"
	assert_eq x86 "$(setarch i686 getprop ro.product.cpu.abi)"
}

test_getprop_goes_on_without_its_file() {
	assert_status 0 env ADBD_PROPERTIES_FILE=/no/file getprop sys.boot_completed
	assert_eq "1|getprop: cannot read /no/file: No such file or directory" "$stdout|$stderr"
}

# assert_no_archive CAUSE
assert_no_archive() {
	assert_status 1 bugreportz
	assert_matches "$stdout" "^FAIL:cannot write the archive in $TMPDIR/[^ ]*: $1\$"
	assert_eq "" "$(ls "$TMPDIR")"
}

test_bugreportz_reports_failures_and_leaves_nothing() {
	mkdir small
	mount -t tmpfs -o size=16k small small
	defer umount "$T/small"
	export TMPDIR="$T/small"
	stand_in bugreport 'exit 1'
	assert_no_archive "bugreport failed"
	stand_in bugreport 'exec head -c 1000000 /dev/urandom'
	assert_no_archive "No space left on device"
}

test_an_interrupted_bugreportz_removes_its_directory() {
	mkdir tmp
	stand_in bugreport "touch $T/started; exec sleep 1000"
	spawn env TMPDIR="$T/tmp" bugreportz
	tool=$!
	wait_until test -e started
	assert test -e tmp/adbd-bugreport.*/bugreport-*.zip
	kill -TERM "$tool"
	assert_status 143 wait "$tool"
	assert_eq "" "$(ls tmp)"
}

test_tools_say_when_they_can_write_nowhere() {
	unset TMPDIR HOME
	assert_status 1 without_temporary_directories bugreportz
	assert_eq "FAIL:cannot make a temporary directory: Read-only file system" "$stdout"
	printf 12345 >app
	assert_status 1 without_temporary_directories pm install -S 5 <app
	assert_eq "Failure [cannot make a temporary directory: Read-only file system]" "$stdout"
}

test_pm_reports_a_bad_size_and_an_installer_that_is_killed() {
	fails_with "Failure [-S needs a number of bytes]" pm install -S big
	fails_with "Failure [the installer exited with status 137]" \
		env ADBD_INSTALLER='kill -KILL $$ #' pm uninstall app
}

test_wm_asks_screencap_and_then_sysfs() {
	mount -t tmpfs classes /sys/class
	defer umount /sys/class
	stand_in screencap 'printf "\100\1\0\0\360\0\0\0"'
	assert_eq "Physical size: 320x240" "$(wm size)"
	stand_in screencap 'exit 1'
	fails_with "wm: there is no active display" wm size
	cd /sys/class
	mkdir -p drm/card0-DP-1 drm/card0-HDMI-A-1 graphics/fb1
	echo disabled >drm/card0-DP-1/enabled
	echo 640x480 >drm/card0-DP-1/modes
	printf '1920x1080\n1280x720\n' >drm/card0-HDMI-A-1/modes
	echo U:800x600p-60 >graphics/fb1/modes
	assert_eq "Physical size: 1920x1080" "$(wm size)"
	assert_eq "Physical size: 800x600" "$(ADBD_SCREEN_DEVICE=/dev/fb1 wm size)"
}

# Each of these stops before it needs a device.
test_input_checks_its_arguments() {
	[ ! -e /dev/uinput ] || mount --bind /dev/null /dev/uinput
	stand_in screencap 'printf "\100\1\0\0\360\0\0\0"'
	fails_with "input: expected a coordinate from 0 to 240, not '241'" input touchscreen -d 0 tap 0 241
	fails_with "input: expected 0 to 600000 milliseconds, not 'soon'" input swipe 0 0 1 1 soon
	assert_status 1 input keyevent --longpress
	assert_contains "$stderr" "input: usage: input tap X Y"
}

test_screencap_names_what_is_wrong_with_its_source() {
	fails_with "screencap: error: screen-command: it was ended by signal 9" \
		env ADBD_SCREEN_COMMAND='kill -KILL $$' screencap
	fails_with "screencap: error: screen-command: it wrote nothing" env ADBD_SCREEN_COMMAND=true screencap
	fails_with "screencap: error: /no/fb: cannot open it: No such file or directory" screencap -d /no/fb
	assert_status 2 screencap one.png two.png
}

run_tests
