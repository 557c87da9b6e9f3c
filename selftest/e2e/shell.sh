#!/bin/sh
# Commands through `adb shell`, `adb exec-out` and `adb exec-in`.
# runs: adb29 adb34 usb
# board: --program /usr/bin/id:/usr/bin/id.coreutils --program nohup --program prlimit
# shellcheck disable=SC2016 # the device's shell expands these
. "$TOP/selftest/lib/e2e.sh"

# A job that says who it is, waits for the file "go", and then proves that it can still print.
write_job() {
	cat >job <<-END
		#!/bin/sh
		echo \$\$ >$T/pid
		until [ -e $T/go ] || [ ! -d $T ]; do sleep 0.05; done
		echo late 2>/dev/null
		echo >$T/done
	END
	chmod +x job
	rm -f pid go 'done'
}

daemon_has_no_children() {
	[ -z "$(daemon_services)" ]
}

test_streams_are_separate_and_the_status_crosses() {
	use_daemon
	assert_status 7 adb shell 'echo o; echo e >&2; exit 7'
	assert_eq o "$stdout"
	assert_eq e "$stderr"
	assert_status 127 adb shell no-such-program
	assert_status 9 adb shell -tt 'exit 9'
}

test_a_signal_becomes_128_plus_its_number() {
	use_daemon
	assert_status 137 adb shell 'kill -KILL $$'
	assert_status 143 adb shell -tt 'kill -TERM $$'
	assert_status 141 adb shell 'kill -PIPE $$'
}

test_a_pty_only_when_asked() {
	use_daemon
	assert_status 1 adb shell 'test -t 0 || test -t 1 || test -t 2'
	TERM=vt220 assert_status 0 adb shell -tt 'test -t 0 -a -t 1 -a -t 2 && printf $TERM >/dev/tty'
	assert_eq vt220 "$stdout"
}

test_unframed_streams_merge_errors_and_change_no_byte() {
	use_daemon
	printf 'o\ne\r\n' >expected
	adb shell -x 'echo o; printf "e\r\n" >&2' >legacy
	assert_same_file expected legacy
	adb exec-out 'echo o; printf "e\r\n" >&2' >raw
	assert_same_file expected raw
}

test_no_command_starts_a_login_shell() {
	use_daemon
	echo 'echo $0; exit 3' >script
	assert_status 3 adb shell <script
	assert_matches "$stdout" '^-sh$'
	printf 'tty >%s\nexit\n' "$T/tty" | adb shell -x >/dev/null
	assert_matches "$(cat tty)" '^/dev/pts/'
}

test_a_command_of_60000_bytes() {
	use_daemon
	word=$(head -c 60000 /dev/zero | tr '\0' a)
	assert_eq "$word" "$(adb shell "echo $word")"
}

test_bulk_data_crosses_unchanged() {
	use_daemon
	random_file data 6000001
	adb shell cat <data >copy
	assert_same_file data copy
	adb exec-out cat "$T/data" >copy
	assert_same_file data copy
	adb shell "cat $T/data >&2 & cat $T/data; wait" >copy 2>errors
	assert_same_file data copy
	assert_same_file data errors
	adb shell -tt "stty raw; head -c 300000 $T/data" >copy
	head -c 300000 data | assert cmp - copy
}

test_output_follows_the_end_of_input() {
	use_daemon
	assert_eq "a b end" "$(printf 'b\na\n' | adb shell 'sort; echo end' | xargs)"
}

test_unread_input_does_not_hold_up_the_end() {
	use_daemon
	random_file data 3000000
	assert_status 4 adb shell 'exec <&-; echo out; exit 4' <data
	assert_eq out "$stdout"
}

test_stalled_and_flooding_streams_hold_up_no_other() {
	use_daemon
	write_job
	spawn sh -c "exec adb shell 'head -c 99999 >/dev/null; $T/job' </dev/zero"
	spawn sh -c "exec adb shell 'head -c 99999 /dev/zero; echo >$T/floods; cat /dev/zero' >/dev/null"
	wait_until test -e pid -a -e floods
	for key in a b c; do
		assert_eq "$key" "$(echo "$key" | adb shell cat)"
	done
	touch go
}

test_a_command_that_closes_its_output_is_waited_for() {
	use_daemon
	assert_status 5 adb shell 'exec >&- 2>&-; sleep 0.2; exit 5'
	assert_status 0 adb shell -tt 'exec <&- >&- 2>&-; sleep 0.2; printf back >/dev/tty'
	assert_eq back "$stdout"
}

# The command starts reading only after the client has gone, and prints as it goes.
test_exec_in_loses_no_tail() {
	use_daemon
	for size in 1 60000; do
		random_file data "$size"
		rm -f go 'done'
		adb exec-in "until [ -e $T/go ]; do sleep 0.05; done; tee $T/copy && echo >$T/done" <data
		touch go
		wait_until test -e 'done'
		assert_same_file data copy
	done
	random_file data 5000000
	adb exec-in "cat >$T/part && mv $T/part $T/whole" <data
	wait_until test -e whole
	assert_same_file data whole
}

test_detached_jobs_let_the_call_return_and_live() {
	use_daemon
	for mode in -T -tt -x; do
		# With its notice on a terminal that hangs up first, GNU nohup would give up.
		for command in 'nohup ./job 2>/dev/null &' 'setsid ./job &' 'nohup ./job >/dev/null 2>&1 &'; do
			write_job
			assert_status 0 adb shell "$mode" "cd $T; $command echo tail"
			assert_contains "$stdout" tail
			touch go
			wait_until test -e 'done'
		done
	done
}

test_a_job_that_never_stops_printing_lets_the_call_return() {
	use_daemon
	adb shell "nohup yes & echo \$! >$T/pid" >/dev/null
	assert kill "$(cat pid)"
}

test_ctrl_c_at_the_client_ends_the_whole_command() {
	use_daemon
	for client in 'shell -T' 'shell -tt' 'shell -x' exec-out; do
		write_job
		# shellcheck disable=SC2086 # two words
		spawn adb $client "$T/job | cat; true"
		wait_until test -s pid
		kill $!
		wait_until process_gone "$(cat pid)"
	done
}

test_ctrl_c_ends_a_command_that_reads_none_of_its_input() {
	use_daemon
	write_job
	random_file data 30000
	spawn sh -c "exec adb shell $T/job <data"
	wait_until test -s pid
	kill $!
	wait_until process_gone "$(cat pid)"
}

test_nohup_outlives_the_client() {
	use_daemon
	write_job
	spawn adb shell nohup "$T/job"
	wait_until test -s pid
	kill $!
	adb shell true
	touch go
	wait_until test -e 'done'
}

# By its program, as BusyBox's pidof and killall, and start-stop-daemon --exec, find it.
processes_like_the_daemon() {
	for link in /proc/[0-9]*/exe; do
		# shellcheck disable=SC3013 # every shell here has it
		[ ! "$link" -ef "$ADBD" ] || echo "$link" | cut -d / -f 3
	done
}

assert_only_the_job_lives_on() {
	wait_for_daemon_exit
	wait_until prints '' processes_like_the_daemon
	touch go
	wait_until test -e 'done'
}

test_nothing_like_the_daemon_outlives_it_for_a_detached_job() {
	random_file data 3000000
	for first in : 'echo early; sleep 0.1'; do
		use_daemon
		write_job
		adb shell "$first; exec 3<&0; setsid $T/job <&3 & sleep 0.2" <data
		kill -KILL "$(daemon_pid)"
		assert_only_the_job_lives_on
	done
}

test_killall_hangs_up_and_spares_a_job_under_nohup() {
	use_daemon
	write_job
	spawn adb shell "echo early; nohup $T/job & echo \$\$ >$T/command; exec sleep 1000"
	wait_until test -s pid -a -s command
	# The first signal may end the others before theirs is sent.
	processes_like_the_daemon | xargs kill 2>/dev/null || true
	wait_until process_gone "$(cat command)"
	assert_only_the_job_lives_on
}

process_named() {
	grep -qsx "$1" /proc/[0-9]*/comm
}

test_a_detached_job_lives_on_a_board_without_cat() {
	use_daemon
	write_job
	mkdir -p /usr/local/sbin
	mount -t tmpfs first /usr/local/sbin
	defer 'umount /usr/local/sbin'
	# A loop of links ends the search of PATH.
	ln -s cat /usr/local/sbin/cat
	adb shell "setsid $T/job &"
	wait_until not process_named adbd:shell
	assert process_named adbd:pump
	touch go
	wait_until test -e 'done'
}

test_no_process_stays_behind() {
	use_daemon
	adb shell true
	echo input | adb shell 'cat; echo errors >&2; sleep 0.1'
	wait_until daemon_has_no_children
}

test_a_login_has_nothing_of_the_daemon() {
	if [ "$MODE" != usb ] && [ -s /etc/environment ]; then
		mount --bind /dev/null /etc/environment
	fi
	echo "trap '' USR1; exec \"\$@\"" >deafen
	ADBD_WRAPPER="env DAEMON_SECRET=1 TMPDIR=/nowhere sh $T/deafen"
	umask 077
	use_daemon
	assert_eq 0022 "$(adb shell umask)"
	assert_eq "$(adb shell 'echo $HOME')" "$(adb shell pwd)"
	assert_eq "HOME LOGNAME PATH SHELL TERM USER" "$(adb shell env | cut -d= -f1 |
		grep -Evx 'PWD|SHLVL|_|USER_ID|LANG.*|LC_.*|ADBD_(SERIAL|MODEL|TRANSPORT|KEY_.*)' | sort | xargs)"
	assert adb shell 'rm "$(mktemp)"'
	assert_eq "0 1 2" "$(adb shell 'ls /proc/$$/fd; true' | xargs)"
	signals=$(adb shell cat /proc/self/status)
	assert_matches "$signals" '^SigBlk:.0+$'
	# BusyBox's sh ignores SIGQUIT by itself, and the C library keeps 32 and 33 to itself.
	assert_matches "$signals" '^SigIgn:.0{7}[01][08]0{6}[04]$'
}

test_a_confined_user_can_open_dev_stdout() {
	setting user "$TEST_USER"
	use_daemon
	assert_eq "$TEST_USER" "$(adb shell id -un)"
	assert_status 0 adb shell 'echo hi >/dev/stdout; echo ho >/dev/stderr'
	assert_eq "hi ho" "$stdout $stderr"
	assert_eq in "$(echo in | adb shell cat /dev/stdin)"
	assert_eq hi "$(adb exec-out 'echo hi >/dev/stdout')"
	assert_eq hi "$(adb shell -tt 'printf hi >/dev/stdout')"
}

# This is what sudo and su rely on.
test_a_set_user_id_program_gives_a_confined_user_root() {
	setting user "$TEST_USER"
	use_daemon
	mkdir bin
	mount -t tmpfs suid bin
	defer "umount $T/bin"
	cp /usr/bin/id.coreutils bin/id 2>/dev/null || cp /usr/bin/id bin/id
	chmod u+s bin/id
	assert_eq 0 "$(adb shell "$T/bin/id" -u)"
	assert_eq "$(grep CapBnd /proc/self/status)" "$(adb shell grep CapBnd /proc/self/status)"
}

test_the_output_of_a_background_filter_is_waited_for() {
	setting shell-linger 60000
	use_daemon
	assert_status 3 adb shell '(sleep 1; echo late) & echo early; exit 3'
	assert_eq "$(printf 'early\nlate')" "$stdout"
}

test_a_slow_client_loses_no_tail_with_no_linger_at_all() {
	setting shell-linger 0
	use_daemon
	random_file data 3000000
	adb shell "cat $T/data" | { sleep 0.3 && cat; } >copy
	assert_same_file data copy
	adb shell -tt "stty raw; head -c 20000 $T/data" >copy
	head -c 20000 data | assert cmp - copy
}

test_a_job_that_holds_the_pipes_costs_no_tail_with_no_linger_at_all() {
	setting shell-linger 0
	use_daemon
	write_job
	random_file data 3000000
	adb shell "$T/job & cat $T/data; cat $T/data >&2" >copy 2>errors
	assert_same_file data copy
	assert_same_file data errors
	touch go
	wait_until test -e 'done'
	wait_until daemon_has_no_children
}

test_exec_in_gives_up_on_a_command_that_never_ends() {
	setting exec-in-timeout 1
	use_daemon
	echo unread | adb exec-in "echo \$\$ >$T/pid; sleep 1000"
	wait_until test -s pid
	wait_until process_gone "$(cat pid)"
}

test_a_shell_that_cannot_start_is_a_message_and_a_status() {
	setting shell /no/such/shell
	use_daemon
	assert_status 126 adb shell
	assert_eq "adbd: cannot run /no/such/shell: No such file or directory" "$stderr"
}

test_a_board_without_ptys_says_so() {
	use_daemon
	mount -t tmpfs empty /dev/pts
	defer 'umount /dev/pts'
	assert_status 126 adb shell -tt true
	assert_contains "$stderr" "cannot open a pty (is /dev/pts mounted?)"
	assert_status 0 adb shell true
}

# In a user namespace the limit binds root too, so it leaves the daemon room.
test_running_out_of_processes_is_a_message_and_a_status() {
	setting user "$TEST_USER"
	ADBD_WRAPPER='prlimit --nproc=64'
	use_daemon
	as_user sh -c 'for each in $(seq 64); do sleep 600 & echo $!; done' >sleepers
	defer "kill $(xargs <sleepers)"
	assert_status 126 adb shell true
	assert_contains "$stderr" "cannot start: Resource temporarily unavailable"
}

# The command forbids its relay the processes that would stand between them.
test_a_killed_pump_fails_the_command() {
	use_daemon
	{ adb shell 'echo $PPID; exec sleep 1000' </dev/null >relay 2>errors || echo $? >status; } &
	wait_until test -s relay
	kill -KILL "$(children_of "$(cat relay)" pump)"
	wait_until test -s status
	assert_eq 126 "$(cat status)"
	assert_contains "$(cat errors)" "data may be lost"
}

test_data_crosses_when_the_relay_can_start_no_pump() {
	setting user "$TEST_USER"
	use_daemon
	user_dir work
	random_file data 300000
	{ wait_until test -e work/ready && cat data; } |
		adb shell "prlimit --pid \$PPID --nproc=1; : >$T/work/ready; cat;" \
			"grep -ls \"^PPid:.\$PPID\$\" /proc/[0-9]*/status | wc -l >$T/work/children" >copy
	assert_same_file data copy
	assert_eq 1 "$(cat work/children)"
}

test_a_disallowed_shell_is_a_message_and_a_status() {
	setting services sync
	use_daemon
	for command in "shell touch $T/made" logcat 'uninstall name'; do
		# shellcheck disable=SC2086 # several words
		assert_status 126 adb $command
		assert_contains "$stderr" "not allowed by this device's services setting"
	done
	assert_contains "$(adb exec-out touch "$T/made")" "adbd: exec: not allowed"
	assert_fails adb bugreport "$T/report.zip"
	refute test -e made
}

run_tests
