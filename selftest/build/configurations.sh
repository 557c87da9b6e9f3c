#!/bin/sh
# Kconfig's targets, and builds of many configurations. $TEST_CONFIG_SEEDS picks the random ones.
# needs: keys
. "$TOP/selftest/lib/make.sh"

setup_script() {
	copy_tree
}

is_on() {
	grep -qx "CONFIG_ADBD_$1=y" "$TREE/.config"
}

# shows_only_if SYMBOL TEXT PART
shows_only_if() {
	if is_on "$1"; then
		assert_contains "$2" "$3"
	else
		assert_lacks "$2" "$3"
	fi
}

# A symbol that is off leaves no library, no setting, no advertised feature and no installed file.
builds_what_is_configured() {
	tree_make install DESTDIR="$T/root"
	daemon=$T/root/usr/local/sbin/adbd
	libraries=$(libraries_of "$daemon") help=$("$daemon" --help=all)
	files=$(files_below root)
	for pair in AUTH:libcrypto TLS:libssl PAIRING:libsodium CAPABILITIES:libcap ZSTD:libzstd \
		LZ4:liblz4 BROTLI:libbrotli DRM:libdrm; do
		shows_only_if "${pair%:*}" "$libraries" "${pair#*:}"
	done
	for pair in USB:usb-gadget SOCKETS:listen AUTH:keys MDNS:'[no-]mdns' SHELL:shell-linger \
		SYNC:max-sync REVERSE:reverse-address FRAMEBUFFER:screen-device JDWP:max-jdwp \
		FS_BRIDGE:max-fs-bridge BOOTLOADER:flash-target HELPERS:helper-dir PAM:pam \
		ANDROID:android-compat PROVISIONING:print-config REPORT:report \
		USB_FUNCTIONS:"usb-function "; do
		shows_only_if "${pair%:*}" "$help" "  --${pair#*:}"
	done
	for pair in SHELL:shell_v2 SYNC:stat_v2 SYSTEMD:NOTIFY_SOCKET VENDOR_VARIABLES:ADBD_SHELL; do
		shows_only_if "${pair%:*}" "$(strings "$daemon" | grep -F "${pair#*:}")" "${pair#*:}"
	done
	for pair in CONTROL:adbctl HELPERS:getprop SCREENCAP:screencap SYSTEMD:adbd.service \
		LOOPBACK:adb-loopback; do
		shows_only_if "${pair%:*}" "$files" "/${pair#*:}"
	done

	set -- --config /dev/null --no-auth --no-usb
	! is_on CONTROL || set -- "$@" --control none
	spawn "$daemon" "$@" 2>log
	wait_until grep -q '^adbd: ready' log
	kill $!
	wait $!
	rm -r root log
}

test_the_stored_configurations_are_complete_and_consistent() {
	for stored in "$TREE"/init/configs/*defconfig; do
		tree_make "${stored##*/}"
		tree_make olddefconfig >/dev/null
		assert_eq "$(enabled_in "$stored")" "$(enabled_in "$TREE/.config")" "${stored##*/}"
	done
	rm "$TREE/.config"
	tree_make olddefconfig >/dev/null
	assert_eq "$(enabled_in "$TREE/init/configs/defconfig")" "$(enabled_in "$TREE/.config")"
}

test_the_build_and_kconfig_know_the_same_symbols() {
	used=$(find "$TREE" -name '*.mk' ! -path '*/buildroot/*' -exec grep -oh 'CONFIG_ADBD_[A-Z0-9_]\+' {} +)
	assert_eq "$(sed -n 's/^config /CONFIG_/p' "$TREE/Kconfig.adb" | sort)" "$(echo "$used" | sort -u)"
	assert_eq "$(grep -c '^	bool "' "$TREE/Kconfig.adb")" "$(grep -c '^	help$' "$TREE/Kconfig.adb")"
}

test_a_larger_tree_can_source_the_file() {
	printf 'config OUTER\n\tbool "outer"\nif OUTER\nsource "%s"\nendif\n' "$TREE/Kconfig.adb" >Kconfig
	assert_status 0 kconfig-conf --allyesconfig Kconfig
	assert_eq "" "$stderr"
	assert grep -qx CONFIG_ADBD_USB=y .config
}

test_all_on() {
	tree_make allyesconfig >/dev/null
	assert is_on BOOTLOADER
	builds_what_is_configured
}

test_all_off() {
	tree_make allnoconfig >/dev/null
	builds_what_is_configured
	assert_eq libc "$(libraries_of "$TREE/build/adbd")"
}

test_tiny() {
	tree_make tiny_defconfig
	builds_what_is_configured
	assert_status 1 "$TREE/build/adbd" --config /dev/null --no-usb
	assert_contains "$stderr" "only with --no-auth"
	assert_status 1 "$TREE/build/adbd" --config /dev/null --no-usb --check
	assert_contains "$stdout" "problem: this build cannot check keys"
}

test_random() {
	for seed in ${TEST_CONFIG_SEEDS:-$(seq "$(sized 2 8)")}; do
		echo "seed $seed"
		tree_make randconfig KCONFIG_SEED="$seed" >/dev/null
		builds_what_is_configured
	done
}

test_a_missing_library_names_its_package_and_symbol() {
	tree_make defconfig
	printf '#!/bin/sh\ncase "$*" in *libzstd* | *libcrypto*) exit 1 ;; esac\nexec pkg-config "$@"\n' >pkg-config
	chmod +x pkg-config
	rm -f "$TREE/build/libraries.found"
	assert_fails tree_make PKG_CONFIG="$T/pkg-config"
	assert_matches "$stderr" 'Missing libzstd: install libzstd-dev .* CONFIG_ADBD_ZSTD\.'
	assert_matches "$stderr" 'libcrypto 1.1.1 or later: .*libssl-dev .*CONFIG_ADBD_AUTH CONFIG_ADBD_LOOPBACK\.'
	assert_fails tree_make PKG_CONFIG="$T/pkg-config" CONFIG_ADBD_ZSTD=n
	assert_lacks "$stderr" zstd
}

test_a_missing_configuration_is_refused() {
	assert_fails tree_make KCONFIG_CONFIG=absent
	assert_contains "$stderr" "absent, which does not exist"
}

run_tests
