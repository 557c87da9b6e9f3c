#!/bin/sh
# The runner and the shell library notice every way in which a test can go wrong.
. "$TOP/selftest/lib/tap.sh"

# A source tree with the runner and the library, and no tests.
new_tree() {
	mkdir -p tree/selftest/build tree/build/lab/keys
	cp -R "$TOP/selftest/run" "$TOP/selftest/runner" "$TOP/selftest/lib" tree/selftest/
	echo key >tree/build/lab/keys/trusted.pub
}

# script_gives LAST_LINE LINE...: runs a script made of the lines.
script_gives() {
	last_line=$1
	shift
	[ -d tree ] || new_tree
	printf '%s\n' "$@" >tree/selftest/build/sample.sh
	run env -u TEST_FILTER -u TEST_VERBOSE -u TEST_TRACE BUILD="$T/tree/build" tree/selftest/run
	assert_eq "$last_line" "$(echo "$stdout" | tail -n 1)" "$stdout$stderr"
	case $last_line in
	*", 0 failed") assert_eq 0 "$status" ;;
	*) assert_eq 1 "$status" ;;
	esac
}

# function_gives LAST_LINE BODY: runs a test function, then one that passes.
function_gives() {
	script_gives "$1" '. "$TOP/selftest/lib/daemon.sh"' "test_it() { $2; }" \
		'test_next() { assert true; }' run_tests
}

# fake_daemon SHELL_TEXT_ON_SIGTERM
fake_daemon() {
	printf '%s\n' '#!/bin/sh' "trap '$1' TERM" 'echo "adbd: ready" >&2' \
		'while sleep 0.05; do :; done' >adbd
	chmod +x adbd
}

test_counts_each_case() {
	script_gives "2 passed, 0 failed" 'echo 1..2; echo ok 1; echo ok 2'
	script_gives "1 passed, 1 failed" 'echo ok 1; echo not ok 2 - second; echo 1..2; exit 1'
	assert_contains "$stdout" "FAILED build/sample [host]: second"
}

test_bad_endings_fail() {
	script_gives "1 passed, 1 failed" 'echo ok 1'
	script_gives "1 passed, 1 failed" 'echo 1..2; echo ok 1'
	script_gives "1 passed, 1 failed" 'echo 1..1; echo ok 1; kill -KILL $$'
	script_gives "0 passed, 1 failed" 'echo 1..0'
	script_gives "0 passed, 1 failed" 'echo 1..1; echo "ok 1 # SKIP"'
}

test_filter_must_match_somewhere() {
	function_gives "2 passed, 0 failed" 'assert true'
	printf '%s\n' '. "$TOP/selftest/lib/tap.sh"' 'test_other() { assert true; }' run_tests \
		>tree/selftest/build/other.sh
	assert_status 0 env BUILD="$T/tree/build" tree/selftest/run -t other
	assert_contains "$stdout" "none build/sample [host]: 0 tests"
	assert_status 1 env BUILD="$T/tree/build" tree/selftest/run -t absent
	assert_contains "$stdout" "FAILED no test matches -t absent"
	assert_lacks "$stdout" "] ok"
}

test_a_quick_run_leaves_a_slow_job_out_unless_it_is_named() {
	new_tree
	touch tree/selftest/build/runner.sh tree/selftest/build/sample.sh
	assert_eq "build/sample [host]" "$(run_in_tree --list --quick)"
	assert_eq "build/runner [host]" "$(run_in_tree --list --quick runner)"
}

test_an_idle_script_runs_beside_the_others() {
	new_tree
	for pair in a:b b:a; do
		printf '%s\n' '# timeout: 60' "touch $T/${pair%:*}" \
			"until [ -e $T/${pair#*:} ]; do sleep 0.05; done" 'echo 1..1; echo ok 1' \
			>"tree/selftest/build/${pair%:*}.sh"
	done
	sed -i '1i # idle: yes' tree/selftest/build/a.sh
	assert_status 0 run_in_tree --jobs 1
}

# A board that notes how it was asked for, and passes unless its options have the text in "broken".
fake_board() {
	new_tree
	mkdir tree/selftest/guest tree/selftest/board tree/selftest/lab
	echo nothing >broken
	printf '#!/bin/sh\n' >tree/selftest/lab/fetch
	printf '%s\n' '#!/bin/sh' "echo \"\$*\" >>$T/boots" 'echo 1..1; echo ok 1' \
		"! echo \"\$*\" | grep -qf $T/broken" >tree/selftest/board/run
	chmod +x tree/selftest/lab/fetch tree/selftest/board/run
}

run_in_tree() {
	env -u TEST_FILTER BUILD="$T/tree/build" tree/selftest/run "$@"
}

test_speeds_take_turns_on_the_kernels_and_a_board_replaces_them() {
	fake_board
	printf '# speeds: full high\n# also: armhf\n' >tree/selftest/guest/sample.sh
	assert_eq "6.1 6.1 armhf 6.12" "$(run_in_tree --list | sed 's/.*usb [a-z]* //; s/]//' | sort | xargs)"
	assert_eq "guest/sample [usb high latest vudc]" "$(run_in_tree --list -b vudc)"
	assert_status 1 run_in_tree -b mips
	assert_contains "$stderr" "no board 'mips'"
}

test_a_mode_for_the_full_run_is_otherwise_run_only_on_request() {
	fake_board
	printf '# runs: host usb\n# full: usb\n# kernels: 6.1\n' >tree/selftest/guest/sample.sh
	unset TEST_FULL
	assert_eq "guest/sample [host]" "$(run_in_tree --list sample)"
	assert_eq "guest/sample [usb high 6.1]" "$(run_in_tree --list -m usb)"
	assert_contains "$(run_in_tree --list -b armhf)" armhf
	export TEST_FULL=1
	assert_eq 2 "$(run_in_tree --list | wc -l)"
}

test_three_of_four_places_are_for_guests() {
	fake_board
	echo '# kernels: 1 2 3 4 5 6' >tree/selftest/guest/sample.sh
	cat >tree/selftest/board/run <<-EOF
		#!/bin/sh
		for seat in 1 2 3 none; do mkdir $T/seat-\$seat && break; done
		echo >>$T/boots
		timeout 60 sh -c 'until sed -n 3p $T/boots | grep -q ^; do sleep 0.05; done' || exit
		rmdir $T/seat-\$seat
		[ \$seat != none ] && echo 1..1 && echo ok 1
	EOF
	assert_status 0 run_in_tree --jobs 4
}

test_the_table_resumes_until_something_changes() {
	fake_board
	: >tree/selftest/guest/main_job.sh
	echo '# boards: latest' >tree/selftest/guest/usb_new.sh
	echo arch=armhf >broken
	assert_status 0 run_in_tree --table -b 5.10
	assert_matches "$stdout" '^main_job +ok( +not run){6}$'
	assert_status 1 run_in_tree --table
	assert_matches "$stdout" '^main_job( +ok){4} +FAIL +ok +ok$'
	assert_matches "$stdout" '^usb_new( +-){3} +ok( +-){3}$'
	assert_eq 8 "$(wc -l <boots)"

	echo nothing >broken
	assert_status 0 run_in_tree --table
	assert_eq 9 "$(wc -l <boots)"
	assert_status 0 run_in_tree --table
	echo '# changed' >>tree/selftest/guest/usb_new.sh
	assert_eq "guest/usb_new [usb high latest]" "$(run_in_tree --table --list)"
	cp /bin/true tree/build/adbd
	assert_eq 8 "$(run_in_tree --table --list | wc -l)"
}

test_timeout_fails_and_leaves_no_process() {
	unset TEST_TIMEOUT
	script_gives "0 passed, 1 failed" '# timeout: 2' "sleep 500 & echo \$! >$T/pid; wait"
	assert_contains "$stdout" "timed out"
	wait_until process_gone "$(cat pid)"
}

test_more_time_for_a_test_is_more_time_for_its_script() {
	unset TEST_TIMEOUT
	script_gives "0 passed, 1 failed" '# timeout: 0' 'sleep 500'
	assert_contains "$stdout" "timed out"
	export TEST_TIMEOUT=100
	script_gives "1 passed, 0 failed" '# timeout: 0' 'echo 1..1; echo ok 1'
}

test_the_time_for_a_test_is_empty_or_in_seconds() {
	export TEST_TIMEOUT=
	script_gives "1 passed, 0 failed" '# timeout: 100' 'echo 1..1; echo ok 1'
	assert_status 1 env TEST_TIMEOUT=10m BUILD="$T/tree/build" tree/selftest/run
	assert_contains "$stderr" "TEST_TIMEOUT must be a number of seconds"
}

test_interruption_leaves_no_process_of_a_test_function() {
	new_tree
	printf '%s\n' '. "$TOP/selftest/lib/tap.sh"' "test_it() { sleep 500 & echo \$! >$T/pid; wait; }" \
		run_tests >tree/selftest/build/sample.sh
	spawn env -u TEST_FILTER BUILD="$T/tree/build" tree/selftest/run
	wait_until test -s pid
	defer "kill $(cat pid)"
	kill $!
	wait_until process_gone "$(cat pid)"
}

test_each_assertion_can_fail() {
	set --
	for check in false 'assert false' 'refute true' 'assert_eq a b' 'assert_status 1 true' \
		'assert_fails true' 'assert_contains a b' 'assert_lacks ab b' 'assert_matches a ^b' \
		'assert_same_file "$0" /dev/null' 'WAIT_TIMEOUT=0 wait_until false' \
		'echo "$(fail in a subshell)"'; do
		set -- "$@" "test_$#() { $check; true; }"
	done
	script_gives "0 passed, $# failed" '. "$TOP/selftest/lib/tap.sh"' "$@" run_tests
}

test_failed_test_is_cleaned_up() {
	function_gives "1 passed, 1 failed" \
		"spawn sleep 500; echo \$! >$T/pid; defer 'echo 1 >>$T/order'; defer 'echo 2 >>$T/order'; false"
	assert_eq "2 1" "$(xargs <order)"
	wait_until process_gone "$(cat pid)"
}

test_daemon_must_stop_cleanly() {
	fake_daemon 'exit 0'
	function_gives "3 passed, 0 failed" "ADBD=$T/adbd; start_daemon"
	fake_daemon 'exit 3'
	function_gives "2 passed, 1 failed" "ADBD=$T/adbd; start_daemon"
}

test_daemon_that_dies_fails_the_test() {
	fake_daemon 'exit 0'
	function_gives "1 passed, 1 failed" \
		"ADBD=$T/adbd; start_daemon; kill \$(daemon_pid); wait_until not daemon_running"
	assert_contains "$stdout" "adbd: ready"
}

# The child's stderr is closed, like that of a service whose output goes to its stream.
test_sanitizer_report_from_a_child_fails_the_test() {
	cat >faulty.c <<-'EOF'
		#include <limits.h>
		#include <stdlib.h>
		#include <sys/wait.h>
		#include <unistd.h>
		int main(int argc, char **argv)
		{
			volatile char *volatile byte = malloc(1);
			volatile int number = INT_MAX;
			free((void *)byte);
			if (fork())
				_exit(wait(NULL) < 0);
			close(2);
			return argv[1][0] == 'a' ? *byte : (number += argc);
		}
	EOF
	cc -fsanitize=address,undefined -fno-sanitize-recover=all -o faulty faulty.c
	function_gives "1 passed, 1 failed" "$T/faulty address"
	assert_contains "$stdout" heap-use-after-free
	function_gives "1 passed, 1 failed" "$T/faulty undefined"
	assert_contains "$stdout" add_overflow
}

test_a_leak_check_that_was_killed_is_no_report() {
	line='==253==Unable to get registers from thread 247.'
	# shellcheck disable=SC2016 # for the sample to expand
	report='$SHARED/sanitizer/report'
	function_gives "2 passed, 0 failed" "echo '$line' >$report.1; : >$report.2"
	function_gives "1 passed, 1 failed" "printf '%s\n' '$line' 'Direct leak' >$report.1"
	assert_contains "$stdout" "Direct leak"
}

run_tests
