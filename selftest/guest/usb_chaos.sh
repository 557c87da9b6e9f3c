#!/bin/sh
# Seeded random faults: one process recovers from all, and ends as it began. `make chaos` runs 200.
# kernels: 6.1 6.12
# timeout: 7200
# board: --file selftest/chaos --program $BUILD/selftest/usb-probe:$BUILD/selftest/usb-probe
. "$TOP/selftest/chaos/faults.sh"

COUNT=${TEST_CHAOS_FAULTS:-6}
# What the allocator may keep, in KiB. Leaking one read for each fault would be 16 a time.
HEAP_SLACK=128

# pick WORD...: sets $picked.
pick() {
	state=$(((state * 1103515245 + 12345) % 2147483648))
	shift $((state / 65536 % $#))
	picked=$1
}

# A test's own output appears only at its end; this goes to the job's log at once.
tell() {
	echo "# $*" >&9
}
[ -n "${T-}" ] || exec 9>&1

heap_size() {
	daemon_status VmData
}

# Fills every pool, so that what grows afterwards is a leak.
warm_up() {
	survive replug push
	survive replug pull
}

descriptors_are() {
	[ "$(daemon_descriptors)" = "$1" ]
}

test_every_random_fault_is_survived() {
	state=${TEST_CHAOS_SEED:-1}
	# The host's back ends take turns.
	turn=$((COUNT < 40 ? COUNT / 2 + 1 : 20))
	start_daemon
	connect_device
	descriptors=$(daemon_descriptors)
	warm_up
	heap=$(heap_size) resident=$(daemon_status VmRSS)
	for number in $(seq "$COUNT"); do
		if [ $((number % turn)) = 0 ]; then
			use_back_end $((number / turn % 2))
			connect_device
		fi
		pick idle push pull
		load=$picked
		# shellcheck disable=SC2086 # a list of words
		pick $FAULTS
		tell "fault $number: $picked, $load, ADB_LIBUSB=${ADB_LIBUSB:-0}"
		survive "$picked" "$load"
		[ $((number % 10)) != 0 ] || tell "$(daemon_descriptors) descriptors," \
			"$(heap_size) KiB of data, kernel taint $(cat /proc/sys/kernel/tainted)"
	done
	wait_until descriptors_are "$descriptors"
	assert test "$(heap_size)" -le $((heap + HEAP_SLACK))
	echo "Linux $KERNEL: $COUNT recoveries from $COUNT faults"
	echo "descriptors: $descriptors, then $(daemon_descriptors)"
	echo "data KiB: $heap, then $(heap_size); resident: $resident, then $(daemon_status VmRSS)"
}

run_tests
