# shellcheck shell=sh
# Servers and clients for the tests of forwarding. Addresses are written as socat writes them.

# shellcheck source=selftest/lib/e2e.sh
. "$TOP/selftest/lib/e2e.sh"

# serve SOCAT_ARGUMENT...: returns once it listens, or has opened both addresses. Sets $server.
serve() {
	_log=$(mktemp "$T.socat.XXXXXX")
	spawn socat -d -d -lf "$_log" "$@"
	server=$!
	# socat can outlive SIGTERM, when that finds it about to block.
	defer "kill -KILL $server 2>/dev/null; while grep -qs '^State:.[^Z]' /proc/$server/status; do sleep 0.05; done"
	wait_until grep -Eq 'listening on|starting data transfer' "$_log"
}

# serve_word LISTEN_ADDRESS WORD: tells each client the word, and hangs up.
serve_word() {
	# Not SYSTEM:echo: after one client has hung up early, socat can fail the next one's command.
	_word=$(mktemp "$T.word.XXXXXX")
	echo "$2" >"$_word"
	serve -U "$1,fork" "OPEN:$_word"
}

# hear ADDRESS: prints all that it sends.
hear() {
	socat -u "$1" -
}

# forwarded TARGET: prints the address of a new forward to it.
forwarded() {
	echo "TCP:127.0.0.1:$(adb forward tcp:0 "$1")"
}

# assert_echoes ADDRESS FILE: adb has no half-close, so the client stays until all is back.
assert_echoes() {
	spawn socat "OPEN:$2,ignoreeof!!CREATE:$2.echo" "$1"
	wait_until cmp -s "$2" "$2.echo"
	kill -KILL $!
	rm "$2.echo"
}

# assert_delivers_tail LISTEN_ADDRESS ADDRESS: all arrives, though the sender closes at once, in
# each direction in turn. The first reader lags, so that the close overtakes the data.
assert_delivers_tail() {
	random_file data 5000000
	serve -u "$1" 'SYSTEM:sleep 0.3; cat >received'
	socat -u OPEN:data "$2"
	wait_until cmp -s data received
	wait "$server"
	serve -U "$1" OPEN:data
	hear "$2" >returned
	assert_same_file data returned
}
