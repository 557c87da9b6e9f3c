#!/bin/sh
# What only newer clients ask for: compression, dry runs and delayed_ack.
# runs: adb34 usb
. "$TOP/selftest/lib/e2e.sh"

test_every_feature_is_advertised() {
	use_daemon
	run adb features
	for feature in stat_v2 ls_v2 sendrecv_v2 sendrecv_v2_brotli sendrecv_v2_lz4 \
		sendrecv_v2_zstd sendrecv_v2_dry_run_send fixed_push_mkdir; do
		assert_matches "$stdout" "^$feature\$"
	done
}

test_each_codec_round_trips() {
	use_daemon
	mkdir sent
	: >sent/empty
	echo short >sent/short
	random_file sent/random 1500000
	seq 200000 >sent/text
	head -c 8388608 /dev/zero >sent/zeros
	cat sent/random sent/text sent/random sent/text >sent/random_first
	cat sent/text sent/random sent/text >sent/text_first
	head -c 196608 sent/random >sent/ends_with_a_stored_run
	for codec in brotli lz4 zstd; do
		adb push -z "$codec" sent "$T/$codec"
		assert diff -r sent "$codec"
		adb pull -z "$codec" "$T/sent" "$codec.pulled"
		assert diff -r sent "$codec.pulled"
	done
}

test_dry_run_changes_nothing() {
	use_daemon
	mkdir -p sent/sub kept/sent
	random_file sent/large 200000
	echo small >sent/sub/small
	ln -s large sent/link
	echo old >kept/sent/large
	assert_contains "$(adb push -n sent "$T/kept")" '3 files pushed'
	assert_eq large "$(ls -A kept/sent)"
	assert_eq old "$(cat kept/sent/large)"
}

# This comes last, as the server keeps the setting.
test_files_round_trip_with_delayed_ack() {
	kill_adb_server
	export ADB_DELAYED_ACK=1
	start_adb_server
	use_daemon --trace
	random_file sent 5000000
	adb push sent "$T/pushed"
	adb pull "$T/pushed" pulled
	assert_same_file sent pulled
	wait_for_log 'OPEN [0-9a-f]* 02000000 .* sync'
}

run_tests
