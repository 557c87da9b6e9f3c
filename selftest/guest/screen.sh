#!/bin/sh
# A known picture on fbdev and DRM comes back pixel for pixel, as a PNG and through adbkit.
# needs: npm
# board: --program $BUILD/selftest/screen-tool --program $BUILD/helpers/screencap:$BUILD/helpers/screencap
# board: --program node --file $BUILD/lab/npm/ --file selftest/screen
# board: --qemu=-device --qemu=bochs-display
. "$TOP/selftest/lib/e2e.sh"

CARD=/dev/dri/card0

setup_script() {
	cp -R "$BUILD/lab/npm/builtins/." /
	mkfifo "$SHARED/adbkit"
	setsid node "$TOP/selftest/screen/adbkit.js" <>"$SHARED/adbkit" >"$SHARED/adbkit.log" 2>&1 8>&- &
}

# The text console would draw its cursor over the picture.
load_display() {
	modprobe "$1"
	for console in /sys/class/vtconsole/*; do
		! grep -q 'frame buffer' "$console/name" || echo 0 >"$console/bind"
	done
}

# fbdev_of NAME_PATTERN
fbdev_of() {
	awk -v name="$1" '$0 ~ name { print "/dev/fb" $1 }' /proc/fb
}

adbkit_answered_or_ended() {
	[ -e adbkit.ppm ] || ! pidof node >/dev/null
}

# assert_screen WIDTH HEIGHT DEPTHS
assert_screen() {
	screen-tool expect "$@" >expected.ppm
	rm -f adbkit.ppm
	echo "$T/adbkit.ppm" 1<>"$SHARED/adbkit"
	adb exec-out screencap -p >shot.png
	screen-tool decode shot.png >png.ppm || fail "not a PNG: $(head -c 200 shot.png)"
	assert_same_file expected.ppm png.ppm
	wait_until adbkit_answered_or_ended
	[ -e adbkit.ppm ] || fail "Node.js ended: $(cat "$SHARED/adbkit.log")"
	cmp expected.ppm adbkit.ppm || fail "adbkit gave: $(head -n 2 adbkit.ppm)"
}

# assert_no_screen REASON
assert_no_screen() {
	assert_status 1 adb shell screencap -p
	assert_contains "$stderr" "$1"
	assert_eq "" "$stdout"
	assert_eq "" "$(raw framebuffer:)"
	wait_for_log "framebuffer: .*$1"
}

card_is_closed() {
	! find /proc/[0-9]*/fd -type l -exec stat -c %N {} + 2>/dev/null | grep -q "$CARD"
}

# start_compositor FORMAT WIDTH HEIGHT X Y
start_compositor() {
	wait_until card_is_closed
	spawn screen-tool drm "$CARD" "$@" >compositor.log
	compositor=$!
	wait_until grep -q shown compositor.log
}

test_no_display() {
	use_daemon
	assert_no_screen "there is no active display"
}

test_fbdev_formats() {
	use_daemon
	load_display vfb
	for format in "32 888" "24 888" "16 565" "16 555"; do
		# An odd width pads the rows of the narrower formats.
		screen-tool fbdev /dev/fb0 "${format% *}" "${format#* }" 321 240 321 240 0 0
		assert_screen 321 240 "${format#* }"
	done
}

test_fbdev_stride_and_panning() {
	use_daemon
	load_display vfb
	for format in "32 888" "24 888" "16 565"; do
		screen-tool fbdev /dev/fb0 "${format% *}" "${format#* }" 320 240 403 480 37 201
		assert_screen 320 240 "${format#* }"
	done
}

test_fbdev_wrapping() {
	use_daemon
	load_display vfb
	screen-tool fbdev /dev/fb0 32 888 320 240 320 300 0 170
	assert_screen 320 240 888
}

test_fbdev_with_a_palette_is_refused() {
	use_daemon
	load_display vfb
	screen-tool fbdev /dev/fb0 8 888 320 240 320 240 0 0
	assert_no_screen "/dev/fb0: its 8-bit pixels are not packed RGB"
}

test_drm_wins_over_fbdev_and_the_compositor_stays_master() {
	use_daemon
	load_display bochs
	start_compositor XR24 640 480 0 0
	assert_screen 640 480 888
	kill -USR1 "$compositor"
	wait_until prints 2 grep -c shown compositor.log
}

test_drm_stride_panning_and_channel_order() {
	use_daemon
	load_display bochs
	start_compositor BX24 640 480 24 17
	assert_screen 640 480 888
}

# The two stops are on leaving open() and on entering the next call, which gives master up.
test_drm_master_is_not_withheld() {
	load_display bochs
	wait_until card_is_closed
	assert_status 0 screen-tool watch-master "$CARD" "$BUILD/helpers/screencap" shot.png
	assert_matches "$stdout" "^refused at 2 of [0-9]{3,} stops"
}

test_setting_picks_the_device() {
	load_display vfb
	load_display bochs
	setting screen-device "$(fbdev_of Virtual)"
	use_daemon
	start_compositor XR24 640 480 0 0
	screen-tool fbdev "$(fbdev_of Virtual)" 16 565 320 240 320 240 0 0
	assert_screen 320 240 565
	adb shell screencap -d "$CARD" "$T/card.png"
	assert_eq "$(screen-tool expect 640 480 888 | md5sum)" "$(screen-tool decode card.png | md5sum)"
}

use_confined_daemon() {
	setting user "$TEST_USER"
	use_daemon
	# Another display comes first, and must not stand in for the card.
	load_display vfb
	load_display bochs
	chmod "$1" "$CARD" "$(fbdev_of bochs)"
	chgrp users "$CARD" "$(fbdev_of bochs)"
}

test_user_without_the_group_sees_nothing() {
	use_confined_daemon 600
	start_compositor XR24 640 480 0 0
	assert_no_screen "$CARD: cannot open it: Permission denied"
}

test_user_gets_no_stale_console_while_a_compositor_runs() {
	use_confined_daemon 660
	start_compositor XR24 640 480 0 0
	assert_no_screen "$CARD: only root may read its buffer"
}

test_user_gets_the_fbdev_of_a_card_without_a_compositor() {
	use_confined_daemon 660
	wait_until card_is_closed
	size=$(tr , ' ' <"/sys/class/graphics/$(basename "$(fbdev_of bochs)")/virtual_size")
	screen-tool fbdev "$(fbdev_of bochs)" 32 888 320 240 "${size% *}" "${size#* }" 0 0
	assert_screen 320 240 888
}

run_tests
