#!/bin/sh
# The daemon inside an Android-like root, with and without android-compat.
# runs: adb34
# shellcheck disable=SC2016 # the device's shell expands these
. "$TOP/selftest/lib/e2e.sh"
. "$TOP/selftest/lib/android.sh"

# Not below $SHARED, whose removal would go through what is mounted here.
ROOT=/run/android
SHELL_GROUPS="1004 1007 1011 1015 1028 1078 1079 2000 3001 3002 3003 3006 3009 3011 3012"

setup_script() {
	make_android_root "$ROOT" "$ADBD" "$BUILD/helpers/screencap"
	install_android_key "$ROOT" "$TRUSTED_KEY.pub"
	cp "$ADBD" "$ROOT/system/bin/adbd"
	cp "$TRUSTED_KEY.pub" "$ROOT/root_keys"
	mount -t proc proc "$ROOT/proc"
	for node in null urandom; do
		touch "$ROOT/dev/$node"
		mount --bind "/dev/$node" "$ROOT/dev/$node"
	done
	# `make coverage` collects its counts there.
	[ -z "${TEST_COUNTS-}" ] || mount -o bind,X-mount.mkdir "$TEST_COUNTS" "$ROOT$TEST_COUNTS"
	mkdir "$ROOT/dev/pts"
	mount -t devpts -o newinstance,ptmxmode=666 devpts "$ROOT/dev/pts"
	ln -s pts/ptmx "$ROOT/dev/ptmx"
	printf 'ro.product.system.name=system\nro.product.model=Kiosk #2\nservice.adb.tcp.port=7555\n' \
		>"$ROOT/system/build.prop"
	printf 'ro.product.vendor.name=kiosk\nro.product.vendor.device=k2\n' >"$ROOT/vendor/build.prop"
	# The fixture's first three words name the program and its settings outside this root.
	cat >"$SHARED/enter" <<-END
		shift 3
		exec env ANDROID_ART_ROOT=/apex/art ANDROID_SOCKET_adbd=9 chroot $ROOT /system/bin/adbd "\$@"
	END
}

use_daemon_inside() {
	ADBD_WRAPPER="sh $SHARED/enter"
	ADBD_AUTH="--control none --helper-dir /system/libexec/adbd --keys ${KEY_FILE:-/root_keys}"
	use_daemon "$@"
}

# build.prop names the port.
use_android_daemon() {
	ADBD_TRANSPORT=--no-usb
	use_daemon_inside "$@" --android-compat
}

# switches_to COMMAND REPLY UID
switches_to() {
	links=$(daemon_links)
	assert_eq "$2" "$(adb "$1" | head -n 1)"
	wait_until has_reconnected "$links"
	wait_until prints "$3" adb shell 'echo $KSHUID'
}

test_the_shell_is_found_and_nothing_else_changes_without_the_setting() {
	use_daemon_inside
	assert_eq "/system/bin/sh unset" "$(adb exec-out 'echo $SHELL ${ANDROID_ROOT-unset}')"
	assert_contains "$(echo 'echo $KSH_VERSION; exit' | adb shell -tt)" MIRBSD
	assert_lacks "$(adb devices -l)" kiosk
	assert_status 1 chroot "$ROOT" /system/bin/adbd --no-usb --user shell
	assert_contains "$stderr" "no such user (shell)"
}

test_build_prop_names_the_board_and_its_port() {
	use_android_daemon
	assert_contains "$(adb devices -l)" "product:kiosk model:Kiosk__2 device:k2"
	assert_eq "kiosk Kiosk #2 k2 7555" \
		"$(adb shell 'for p in ro.product.{name,model,device} service.adb.tcp.port; do getprop $p; done' | xargs)"
}

test_the_environment_is_androids() {
	use_android_daemon
	assert_eq "/system /data /data/local/tmp /apex/art unset" \
		"$(adb shell 'echo $ANDROID_ROOT $ANDROID_DATA $TMPDIR $ANDROID_ART_ROOT ${ANDROID_SOCKET_adbd-unset}')"
	assert_matches "$(adb shell 'echo $PATH')" '/system/bin:/system/xbin:.*/vendor/bin:.*:/system/libexec/adbd$'
}

test_unroot_gives_shell_and_each_switch_reconnects() {
	use_android_daemon
	assert_eq "adbd is already running as root" "$(adb root)"
	switches_to unroot "restarting adbd as non root" 2000
	assert_eq "$SHELL_GROUPS" "$(adb shell cat /proc/self/status | sed -n 's/^Groups://p' | xargs)"
	assert_eq "shell 0 set" "$(adb shell 'setprop my.own set; echo $USER $(getprop service.adb.root) $(getprop my.own)')"
	adb push "$TRUSTED_KEY.pub" /data/local/tmp/pushed
	assert_eq 2000:2000 "$(stat -c %u:%g "$ROOT/data/local/tmp/pushed")"
	switches_to root "restarting adbd as root" 0
}

test_a_named_user_stays_confined() {
	use_android_daemon --user shell
	assert_contains "$(adb root)" "adbd cannot run as root in production builds"
	assert_eq 2000 "$(adb shell 'echo $KSHUID')"
}

test_androids_key_file_is_trusted_only_with_the_setting() {
	KEY_FILE=/data/misc/adb/adb_keys
	use_android_daemon
	assert_eq in "$(adb shell echo in)"
	run chroot "$ROOT" /system/bin/adbd --no-usb --keys "$KEY_FILE" --check
	assert_contains "$stdout$stderr" "another user owns it"
}

test_a_screen_command_needs_no_bin_sh() {
	use_android_daemon --screen-command 'echo -n "P6 1 1 255 abc"'
	assert_eq PNG "$(adb exec-out screencap -p | head -c 4 | tail -c 3)"
}

run_tests
