#!/bin/sh
# adb's higher-level commands, answered by the stand-ins for Android's tools.
# runs: adb29 adb34 usb
# board: --file $BUILD/helpers --file services/helpers/profile.sh
# shellcheck disable=SC2016 # the device's shell expands these
. "$TOP/selftest/lib/e2e.sh"

setup_script() {
	mount -t tmpfs -o mode=755 logs /var/log
	user_dir "$SHARED/installed"
	cat >"$SHARED/installer" <<-END
		#!/bin/sh
		echo "\$1 by \$(id -un), options: \${3-} \${4-}"
		[ "\$1" = uninstall ] || exec cp "\$2" $SHARED/installed/package
		rm "$SHARED/installed/\$2"
	END
	chmod +x "$SHARED/installer"
	printf '# a comment\r\nro.build.version.sdk = 30\r\nmy.own=a=b' >"$SHARED/properties"
}

write_syslog() {
	cat >/var/log/messages <<-END
		Mar  5 10:00:01 board daemon.err first[12]: it broke: badly
		Mar  5 10:00:02 board user.debug second: 100% detail
		2024-03-05T10:00:03.456789+00:00 board third[34]: from rsyslog
	END
}

use_configured_daemon() {
	setting user "$TEST_USER"
	setting installer "$SHARED/installer"
	setting properties-file "$SHARED/properties"
	setting model "Model 7"
	use_daemon
}

# messages ARGUMENT...: what logcat prints, on one line.
messages() {
	adb logcat -v raw "$@" | tr '\n' '|'
}

test_logcat_prints_syslog_in_androids_formats() {
	use_daemon
	write_syslog
	cat >expected <<-END
		03-05 10:00:01.000    12    12 E first   : it broke: badly
		03-05 10:00:02.000     0     0 D second  : 100% detail
		03-05 10:00:03.456    34    34 I third   : from rsyslog
	END
	adb logcat -d >printed
	assert_same_file expected printed
	assert_eq "I/third   (   34): from rsyslog" "$(adb logcat -t1 -v brief)"
	assert_eq "03-05 10:00:03.456 I/third   (   34): from rsyslog" "$(adb logcat -t 1 -vtime)"
	assert_eq "I/third   : from rsyslog" "$(adb logcat -t 1 -v tag)"
	assert_eq "$(printf '[ 03-05 10:00:03.456    34:   34 I/third    ]\nfrom rsyslog')" \
		"$(adb logcat -t 1 -v long)"
}

test_logcat_filters() {
	use_daemon
	write_syslog
	assert_eq "100% detail|from rsyslog|" "$(messages -t 2)"
	assert_eq "100% detail|" "$(messages -d -s second)"
	assert_eq "it broke: badly|" "$(messages -d '*:W')"
	assert_eq "from rsyslog|" "$(messages -d -s second:I third:I)"
	assert_eq "from rsyslog|" "$(messages -d --pid=34)"
	assert_eq "100% detail|" "$(ANDROID_LOG_TAGS='second:D *:S' messages -d)"
}

test_logcat_follows_line_by_line() {
	use_daemon
	write_syslog
	spawn adb logcat -s third >printed
	wait_until grep -q "from rsyslog" printed
	echo "Mar  5 10:00:04 board third: later" >>/var/log/messages
	wait_until grep -q later printed
}

test_each_says_what_it_lacks() {
	use_daemon
	for command in 'logcat -c' 'logcat -v color' 'logcat -b radio' 'getprop -T' 'bugreportz -x' \
		'bugreport -x' 'pm list packages'; do
		assert_status 1 adb shell "$command"
		assert_matches "$stdout$stderr" 'this stand-in.* lacks'
	done
	assert_status 1 adb shell cmd activity
	assert_status 1 adb logcat tag:X
	assert_contains "$stderr" "the priority in tag:X"
}

test_getprop_agrees_with_the_banner() {
	use_daemon
	product=$(adb shell getprop ro.product.name)
	assert_contains "$(adb devices -l)" "product:$product "
	assert_matches "$(adb shell getprop)" '^\[ro.product.cpu.abi\]: \[x86_64\]$'
	assert_eq "$(uname -r)" "$(adb shell getprop ro.kernel.version)"
	assert_eq "" "$(adb shell getprop no.such.name)"
	assert_eq fallback "$(adb shell getprop no.such.name fallback)"
}

test_bugreport_saves_an_archive_without_private_keys() {
	use_daemon
	write_syslog
	sed 's/^/Mar  5 10:00:05 board careless: /' "$TRUSTED_KEY" >leak
	{ sed -n 5,9p leak && cat leak && echo "Mar  5 10:00:06 board last: word"; } >>/var/log/messages
	adb bugreport "$T/report.zip"
	unzip -q report.zip
	report=$(cat "$(cat main_entry.txt)")
	for part in "$(uname -r)" MemTotal "it broke: badly" "last    : word" "a private key was"; do
		assert_contains "$report" "$part"
	done
	refute grep -F -f "$TRUSTED_KEY" "$(cat main_entry.txt)"
}

test_install_without_an_installer_says_so() {
	use_daemon
	random_file app.apk 2000000
	assert_fails adb install app.apk
	assert_contains "$stderr" "no installer is set"
	assert_status 1 adb uninstall app
	assert_contains "$stdout" "no installer is set"
	assert_fails adb install-multiple app.apk
	assert_contains "$stderr" "lacks 'install-create'"
}

test_the_helpers_come_last_in_the_path() {
	use_daemon
	assert_eq "${ADBD%/*}/helpers" "$(adb shell 'echo ${PATH##*:}')"
	printf 'PATH=/usr/bin:/bin\n. %s\necho "${PATH##*:}"\n' "$T/profile.sh" >script
	cp "$TOP/services/helpers/profile.sh" .
	assert_matches "$(adb shell <script)" "^${ADBD%/*}/helpers\$"
	assert_eq /bin "$(sh script)" "outside adb"
}

test_install_and_uninstall_reach_the_installer() {
	use_configured_daemon
	random_file app.apk 2000000
	assert_status 0 adb install -r -g app.apk
	assert_contains "$stdout" "$(printf 'Success\ninstall by %s, options: -r -g' "$TEST_USER")"
	assert_same_file app.apk "$SHARED/installed/package"
	assert_status 0 adb uninstall package
	refute test -e "$SHARED/installed/package"
	assert_status 1 adb uninstall "package; touch $SHARED/installed/made"
	assert_contains "$stdout" "Failure [the installer exited with status 1]"
	assert_eq "" "$(ls "$SHARED/installed")"
}

test_pm_installs_a_file_that_is_on_the_board() {
	use_configured_daemon
	random_file app.apk 1000
	assert_status 0 adb shell pm install -t "$T/app.apk"
	assert_same_file app.apk "$SHARED/installed/package"
	assert_status 1 adb shell pm install -r
	assert_contains "$stdout" usage
}

test_a_package_that_was_cut_short_is_not_installed() {
	use_configured_daemon
	rm -f "$SHARED/installed/package"
	echo short >app.apk
	assert_status 1 adb shell cmd package install -S 100 <app.apk
	assert_contains "$stdout" "could not store all 100 bytes"
	refute test -e "$SHARED/installed/package"
}

test_settings_reach_getprop() {
	use_configured_daemon
	assert_eq "30|a=b|Model 7|" "$(adb shell \
		'for name in ro.build.version.sdk my.own ro.product.model; do getprop $name; done' |
		tr '\n' '|')"
}

test_a_missing_directory_costs_only_the_helpers() {
	setting helper-dir /no/such/directory
	use_daemon
	assert_status 127 adb logcat -d
	assert_lacks "$(adb features)" cmd
	assert log_has "no logcat, .*/no/such/directory"
}

run_tests
