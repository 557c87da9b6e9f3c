#!/bin/sh
# What makes a grant good, the floor under the clock, and revoked-keys.
# runs: adb34
# shellcheck disable=SC2016 # the board's shell expands these
. "$TOP/selftest/lib/grants.sh"

# visit COMMAND...: adb-loopback, with me-cert.pub.
visit() {
	"$LOOPBACK" -s "tcp:$DEVICE" --key "$STRANGER_KEY" --grant me-cert.pub "$@"
}

# assert_refused REGEX: the grant brings such a line, and no admission.
assert_refused() {
	_before=$(wc -l <"$DAEMON_LOG")
	spawn "$LOOPBACK" -s "tcp:$DEVICE" --key "$STRANGER_KEY" --grant me-cert.pub shell true
	wait_until _logged_since "$_before" "audit: refuse .*$1"
	kill $!
	refute _logged_since "$_before" 'audit: admit'
}

_logged_since() {
	tail -n "+$(($1 + 1))" "$DAEMON_LOG" | grep -Eq "$2"
}

trust_authority() {
	make_authority ca
	trust "cert-authority${1:+,$1} $(cat ca.pub)"
}

test_every_kind_of_authority() {
	make_authority ed25519
	for bits in 256 384 521; do make_authority "ecdsa$bits" -t ecdsa -b "$bits"; done
	install -m 600 "$TRUSTED_KEY" rsa
	ssh-keygen -y -f rsa >rsa.pub
	trust "$(sed 's/^/cert-authority /' ./*.pub)"
	for signer in ed25519 ecdsa256 ecdsa384 ecdsa521 'rsa -t rsa-sha2-256' 'rsa -t rsa-sha2-512'; do
		# shellcheck disable=SC2086 # a key and its flags
		issue $signer -n "$BOARD"
		assert_eq ticket-4711 "$(visit shell 'echo $ADBD_GRANT_ID')" "$signer"
	done
	issue rsa -t ssh-rsa -n "$BOARD"
	assert_refused 'uses SHA-1'
	refute test -e "$STATE_DIR/adb_keys"
}

test_each_bad_grant_is_refused_with_its_reason() {
	trust_authority 'principals="fleet,lab"'
	make_authority other
	while IFS='|' read -r flags reason; do
		# shellcheck disable=SC2086 # a key and its flags
		issue $flags
		assert_refused "$reason"
	done <<-END
		other -n $BOARD|unknown authority
		ca|names no board
		ca -n elsewhere,flee|wrong board
		ca -n $BOARD -h|host certificate
		ca -n $BOARD -V 20200101:20200102|expired at 2020-01-0
		ca -n $BOARD -V +1d:+2d|not valid until .* clock says
		ca -n $BOARD -O critical:what@example.org=x|unknown critical option what@example.org
		ca -n $BOARD -O source-address=192.0.2.0/24|source-address does not allow 127.0.0.1
	END
	issue ca -n lab -O source-address=127.0.0.0/8
	visit shell true
	cut -d ' ' -f 2 me-cert.pub | base64 -d | sed s/ticket-4711/ticket-4712/ | base64 -w 0 >forged
	echo "ssh-rsa-cert-v01@openssh.com $(cat forged)" >me-cert.pub
	assert_refused 'signature is wrong'
	refute log_has ticket-4712
	echo "ssh-rsa-cert-v01@openssh.com $(cut -c 1-400 forged)" >me-cert.pub
	assert_refused 'cut short'
}

test_line_and_grant_both_limit() {
	trust_authority 'services="shell,pull,reverse"'
	issue ca -n "$BOARD" -O force-command='echo forced'
	assert_eq forced "$(visit shell id)"
	assert_fails visit pull "$T/ca.pub" pulled
	issue ca -n "$BOARD" -O critical:services@adbd=sync
	visit pull "$T/ca.pub" pulled
	assert_fails visit push pulled "$T/pushed"
	assert_fails visit shell true
	issue ca -n "$BOARD" -O no-port-forwarding
	assert_contains "$(visit raw 'reverse:forward:tcp:7605;tcp:1')" permitlisten
	sed -i 's/^/command="echo ours",/' keys
	adbctl keys reload
	issue ca -n "$BOARD" -O force-command='echo theirs'
	assert_refused 'different commands'
}

test_added_grant_serves_tls_until_its_authority_goes() {
	ADBD_TRANSPORT="--no-usb --listen tls:$DEVICE"
	trust_authority 'services="logs"'
	issue ca -n elsewhere
	assert_fails adbctl keys add me-cert.pub
	assert_contains "$stderr" 'wrong board'
	issue ca -n "$BOARD" -V +1h
	adbctl keys add me-cert.pub
	assert_matches "$(adbctl keys)" 'seconds_left: 3[56][0-9][0-9]$'
	use_host_key "$STRANGER_KEY"
	connect_device
	assert_reads_logs_only
	assert_matches "$(adbctl status)" 'grant: ticket-4711$'
	assert_matches "$(adbctl status)" 'options: cert-authority,services="logs"$'
	: >keys
	adbctl keys reload
	audited 'drop .*unknown authority'
}

test_a_grant_that_can_never_serve_is_not_added() {
	trust_authority
	make_authority other
	adbctl keys revoke 'serial: 8'
	while IFS='|' read -r flags reason; do
		# shellcheck disable=SC2086 # a key and its flags
		issue $flags -n "$BOARD"
		assert_status 1 adbctl keys add me-cert.pub
		assert_eq "adbctl: $reason" "$stderr"
	done <<-END
		other|the grant is from an unknown authority
		ca -h|it is a host certificate; sign it without -h
		ca -z 8|the grant is revoked
		ca -V 20200101:20200102|the grant has expired
	END
	refute test -e "$STATE_DIR/adb_keys"
	adbctl keys revoke other.pub
	assert_status 1 adbctl keys add "cert-authority $(cat other.pub)"
	assert_contains "$stderr" 'that key is revoked'
}

test_a_stored_grant_is_listed_with_its_fault_and_dropped_once_expired() {
	trust_authority
	issue ca -n "$BOARD" -h -V 20200101:20200102
	mkdir -p "$STATE_DIR"
	cp me-cert.pub "$STATE_DIR/adb_keys"
	adbctl keys reload
	assert_matches "$(adbctl keys)" '^    problem: it is a host certificate'
	adbctl keys add "$TRUSTED_KEY.pub"
	assert_eq "$(key_line "$TRUSTED_KEY")" "$(cat "$STATE_DIR/adb_keys")"
}

test_removing_its_key_drops_a_host_that_showed_a_grant() {
	trust_authority
	issue ca -n "$BOARD"
	spawn "$LOOPBACK" -s "tcp:$DEVICE" --key "$STRANGER_KEY" --grant me-cert.pub \
		shell "touch $T/started; sleep 1000"
	wait_until test -e started
	assert_status 0 adbctl keys remove "$(md5_of "$STRANGER_KEY")"
	assert_matches "$stdout" '^disconnected '
	audited 'drop .*reason="its key was removed"'
}

test_a_date_that_cannot_be_read_or_saved_is_named() {
	trust "$(key_line "$TRUSTED_KEY")"
	stop_daemon
	mkdir "$STATE_DIR"
	echo yesterday >"$STATE_DIR/clock"
	restart_daemon
	assert log_has '/clock: expected seconds since 1970'
	chmod 777 "$STATE_DIR"
	adbctl clock reset
	wait_for_log 'cannot save the date in .*: its group or others can write it'
	assert_eq yesterday "$(cat "$STATE_DIR/clock")"
}

test_what_cannot_be_revoked_is_named() {
	start_daemon
	assert_status 1 adbctl keys revoke 'serial: 7'
	assert_eq 'adbctl: the revoked-keys setting names no file' "$stderr"
	trust "$(key_line "$TRUSTED_KEY")"
	printf 'serial: 1\nnonsense\nserial: 2\n' >list
	assert_status 1 adbctl keys revoke list
	assert_matches "$stderr" '^adbctl: list:2: expected a key'
	assert_eq "$(grep serial list)" "$(cat revoked)"
	iconv -t UTF-16 list >revoked
	cp revoked before
	assert_status 1 adbctl keys revoke 'serial: 7'
	assert_contains "$stderr" 'not plain text in UTF-8; nothing was revoked'
	assert_same_file before revoked
}

test_a_grant_may_be_for_a_vendor_key_of_the_host() {
	trust_authority
	issue ca -n "$BOARD"
	export ADB_VENDOR_KEYS="$STRANGER_KEY"
	show_grant "$TRUSTED_KEY"
	unset ADB_VENDOR_KEYS
	assert_gets_a_shell
	audited 'admit grant="ticket-4711"'
}

test_use_grant_restarts_the_stock_server() {
	trust_authority
	issue ca -n "$BOARD"
	use_host_key "$STRANGER_KEY"
	defer 'adb kill-server; start_adb_server'
	"$LOOPBACK" use-grant me-cert.pub
	connect_device
	assert_gets_a_shell
	assert_fails "$LOOPBACK" use-grant me.pub
	assert_contains "$stderr" 'expected a certificate'
}

test_floor_outlasts_a_restart_until_it_is_reset() {
	trust_authority
	issue ca -n "$BOARD" -V +1h
	wait_until test -s "$STATE_DIR/clock"
	stop_daemon
	date -d +2hours +%s >"$STATE_DIR/clock"
	restart_daemon --serial "$BOARD" --audit
	assert_refused 'expired at .* clock says .* set back'
	adbctl clock reset
	visit shell true
}

test_every_way_to_name_what_is_revoked() {
	trust_authority
	issue ca -n "$BOARD"
	for line in "$(cat me-cert.pub)" 'serial: 7' 'serial: 5-9' 'id: ticket-4711' "$(cat me.pub)" \
		'id: ticket-4711 # stolen' "$(key_line "$TRUSTED_KEY")$(key_line "$STRANGER_KEY")" \
		"$(key_line "$STRANGER_KEY")" "$(md5_of "$STRANGER_KEY")" "$(cat ca.pub)" \
		"$(ssh-keygen -l -f me.pub | cut -d ' ' -f 2)" "$(ssh-keygen -l -f ca.pub | cut -d ' ' -f 2)"; do
		printf '# no final newline' >revoked
		adbctl keys revoke "$line"
		assert_refused 'is revoked'
	done
	printf %s "$(key_line "$TRUSTED_KEY")" "$(key_line "$STRANGER_KEY")" >revoked
	adbctl keys reload
	assert_refused 'is revoked'
	printf 'serial: 8\nid: ticket-47\nnonsense\n' >revoked
	assert_fails adbctl keys reload
	assert log_has 'revoked:3: expected a key'
	visit shell true
}

test_revocation_beats_key_files_and_hooks() {
	use_hook 'echo >>asked; echo always'
	trust "$(key_line "$TRUSTED_KEY")"
	use_host_key "$TRUSTED_KEY"
	connect_device
	cat "$TRUSTED_KEY.pub" >revoked
	kill -HUP "$(daemon_pid)"
	audited 'drop reason="the key is revoked"'
	adbctl keys revoke "$STRANGER_KEY.pub"
	connect_stranger
	audited 'refuse reason="the key is revoked"'
	assert_fails adbctl keys add "$STRANGER_KEY.pub"
	assert_contains "$(adbctl keys)" 'revoked: yes'
	refute test -e asked
}

test_nobody_gets_in_while_revoked_keys_cannot_be_read() {
	trust "$(key_line "$TRUSTED_KEY")"
	use_host_key "$TRUSTED_KEY"
	for damage in 'rm revoked:No such file' 'chmod 666 revoked:others can write' \
		'ssh-keygen -q -k -f revoked:not plain text'; do
		${damage%:*}
		assert_fails adbctl keys reload
		assert status_has '^revoked_keys_problem: .'
		adb disconnect
		connect_device unauthorized
		# adb says so before it has offered its key, and so before the daemon has ruled.
		wait_for_log "refused .*: nobody gets in while revoked-keys cannot be read: .*${damage#*:}"
		rm -f revoked
		touch revoked
		adbctl keys reload
		wait_for_state device
	done
}

run_tests
