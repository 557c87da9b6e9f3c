#!/bin/sh
# A real JVM with the dt_adb transport, and real jdb through adb forward.
# runs: adb29 adb34
. "$TOP/selftest/lib/sockets.sh"

SMALL_JVM='-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData'
AS_TESTER="setpriv --reuid $TEST_USER --regid $TEST_USER --init-groups"
export JDK_JAVA_OPTIONS="$SMALL_JVM"

# Copies, as the test's user may have no way into the checkout.
setup_script() {
	cp "$BUILD/libdt_adb.so" "$SHARED/"
	javac -J-XX:TieredStopAtLevel=1 -g -d "$SHARED" "$TOP/selftest/clients/Counter.java"
}

# start_jvm AGENT_OPTIONS [LAUNCHER]: sets $jvm.
start_jvm() {
	# shellcheck disable=SC2086 # a list of words
	spawn ${2-} env LD_LIBRARY_PATH="$SHARED" java "-agentlib:jdwp=transport=dt_adb,$1" \
		-cp "$SHARED" Counter >>jvm.out 2>&1
	jvm=$!
	defer "cat jvm.out jdb.out 2>/dev/null"
}

wait_until_listed() {
	wait_until prints "$jvm" raw jdwp
}

attach_jdb() {
	rm -f jdb.in
	mkfifo jdb.in
	: >jdb.out
	port=$(adb forward tcp:0 "jdwp:$jvm")
	jdb -J-XX:TieredStopAtLevel=1 -attach "127.0.0.1:$port" <>jdb.in >>jdb.out 2>&1 &
	jdb=$!
	defer "kill $jdb 2>/dev/null"
	wait_until grep -q 'Initializing jdb' jdb.out
}

# tell_jdb COMMAND ANSWER: jdb's threads cut into each other's lines, so keep ANSWER short.
tell_jdb() {
	echo "$1" >jdb.in
	wait_until grep -q "$2" jdb.out
}

assert_stops_and_prints() {
	tell_jdb 'stop at Counter:5' 'Counter.step(), line=5'
	tell_jdb 'print greeting' 'greeting = "hello 42"'
}

detach_jdb() {
	echo exit >jdb.in
	wait "$jdb"
}

# handshake [MORE]: prints the JVM's answer. MORE is a printf format for what to send after it.
handshake() {
	# shellcheck disable=SC2059
	printf "JDWP-Handshake${1-}" >greeting
	socat "OPEN:greeting,ignoreeof!!STDOUT" "$(forwarded "jdwp:$jvm"),readbytes=${2:-14}"
}

test_breakpoint_and_attaching_again() {
	use_daemon
	start_jvm server=y,suspend=n
	wait_until grep -q running jvm.out
	spawn adb jdwp >listed
	wait_until grep -qx "$jvm" listed
	assert_lacks "$(ss -Hltunp)" "pid=$jvm,"
	attach_jdb
	assert_stops_and_prints
	assert_eq "" "$(handshake)" "the answer to a second debugger"
	detach_jdb
	attach_jdb
	assert_stops_and_prints
}

test_suspended_jvm_waits_for_a_late_daemon() {
	stop_daemon
	start_jvm server=y,suspend=y
	wait_until grep -q "Listening for transport dt_adb at address: jdwp:$jvm" jvm.out
	use_daemon
	wait_until_listed
	attach_jdb
	wait_until grep -q 'VM Started' jdb.out
	refute grep -q running jvm.out
	tell_jdb 'stop in Counter.main' Deferring
	tell_jdb cont 'Counter.main(), line='
}

test_jvm_outlives_bad_debuggers_and_the_daemon() {
	use_daemon
	start_jvm server=y,suspend=n
	wait_until_listed
	echo 'GET / HTTP/1.0' | socat -u - "$(forwarded "jdwp:$jvm")"
	assert_eq JDWP-Handshake "$(handshake '\0\0\0\1\0\0\0\0\0\1\1' 99)"
	assert grep -q 'impossible length' jvm.out
	attach_jdb
	kill_daemon
	use_daemon
	wait_until_listed
	assert_eq JDWP-Handshake "$(handshake)"
	if [ "$ADB_VERSION" = 34 ]; then
		spawn adb track-app >apps
		wait_until grep -q "pid: $jvm" apps
		assert_contains "$(cat apps)" "architecture: \"$(uname -m)\""
	fi
}

test_confined_user_has_only_their_own_processes() {
	setting user "$TEST_USER"
	setting allow-root yes
	start_daemon
	connect_device
	start_jvm server=y,suspend=y
	roots=$jvm
	start_jvm server=y,suspend=y "$AS_TESTER"
	raw root:
	wait_until prints 2 eval 'raw jdwp | wc -l'
	raw unroot:
	assert_eq "$jvm" "$(raw jdwp)"
	spawn adb track-jdwp >tracked
	wait_until test -s tracked
	assert_eq "$(printf %04x $((${#jvm} + 1)))$jvm" "$(cat tracked)"
	if [ "$ADB_VERSION" = 34 ]; then
		spawn adb track-app >apps
		wait_until grep -q "pid: $jvm\$" apps
		assert_eq 1 "$(grep -c ' pid: ' apps)"
	fi
	assert_fails raw "jdwp:$roots"
	assert_eq JDWP-Handshake "$(handshake)"
}

test_jvm_trusts_only_root_and_its_own_user() {
	ADBD_WRAPPER=$AS_TESTER
	use_daemon
	start_jvm server=y,suspend=y
	wait_until grep -q 'dt_adb: not trusting user 1000' jvm.out
	start_jvm server=y,suspend=y "$AS_TESTER"
	wait_until_listed
	assert_eq JDWP-Handshake "$(handshake)"
}

test_options_that_end_the_jvm_say_why() {
	start_jvm server=n,address=x
	refute wait "$jvm"
	assert grep -q 'dt_adb needs server=y' jvm.out
	start_jvm server=y,suspend=y,timeout=100
	wait "$jvm" || true
	assert grep -q 'timed out waiting for a debugger' jvm.out
}

run_tests
