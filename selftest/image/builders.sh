#!/bin/sh
# What can be checked of the Buildroot package and the Yocto recipe without either system: their
# syntax, and their commands, run with this machine's compiler in place of the image's.
# needs: keys
# timeout: 3600
. "$TOP/selftest/lib/make.sh"

TEST_TIMEOUT=1800
EXTERNAL=$TOP/init/buildroot
RECIPE=$TOP/init/yocto/recipes-devtools/adbd-linux/adbd-linux.bb

setup_script() {
	copy_tree
}

# buildroot SYMBOL=VALUE...: a stand-in for generic-package, which installs into root/.
buildroot() {
	cat >buildroot.mk <<-'EOF'
		qstrip = $(strip $(subst ",,$(1)))
		INSTALL = install
		include $(BR2_EXTERNAL_ADBD_PATH)/external.mk
		$(TREE)/.stamp:
		>$(ADBD_LINUX_BUILD_CMDS)
		>$(ADBD_LINUX_INSTALL_TARGET_CMDS)
		>$(if $(BR2_INIT_OPENRC),$(ADBD_LINUX_INSTALL_INIT_OPENRC))
		>cmp $(ADBD_LINUX_SITE)/Makefile $(@D)/Makefile
	EOF
	sed -i 's/^>/\t/' buildroot.mk
	plain_make -f buildroot.mk TREE="$TREE" BR2_EXTERNAL_ADBD_PATH="$EXTERNAL" TARGET_DIR="$T/root" "$@"
}

has_nothing_for_the_host() {
	assert_eq "" "$(find root -name 'adb-loopback*' -o -name '*.rules')"
}

test_buildroot_menu() {
	cat >Config.in <<-EOF
		config BR2_USE_MMU
		def_bool y
		config BR2_TOOLCHAIN_HEADERS_AT_LEAST_4_4
		def_bool y
		config BR2_PACKAGE_OPENSSL
		bool
		source "$EXTERNAL/package/adbd-linux/Config.in"
	EOF
	echo BR2_PACKAGE_ADBD_LINUX=y >.config
	assert_status 0 env CONFIG_= kconfig-conf --olddefconfig Config.in
	assert_eq "" "$stderr"
	assert grep -qx BR2_PACKAGE_OPENSSL=y .config
}

test_buildroot_with_busybox() {
	buildroot BR2_PACKAGE_ZSTD=y BR2_PACKAGE_ADBD_LINUX_KEYS="\"$BUILD/lab/keys/trusted.pub\""
	assert test -x root/etc/init.d/S50adbd
	has_nothing_for_the_host
	assert_same_file "$BUILD/lab/keys/trusted.pub" root/etc/adbd/adb_keys
	assert_eq "libaio libc libcap libcrypto libssl libzstd" "$(libraries_of root/usr/sbin/adbd)"
	runs_the_main_job root/usr/sbin "$BUILD/adb-loopback"
}

test_buildroot_tiny_with_systemd() {
	buildroot BR2_PACKAGE_ADBD_LINUX_TINY=y BR2_INIT_SYSTEMD=y
	assert_eq /adbd.service "$(files_below root/usr/lib/systemd/system)"
	assert_eq "libaio libc" "$(libraries_of root/usr/sbin/adbd)"
	has_nothing_for_the_host
	assert grep -q NOTIFY_SOCKET root/usr/sbin/adbd
}

test_buildroot_with_openrc() {
	buildroot BR2_INIT_OPENRC=y
	assert_eq '#!/sbin/openrc-run' "$(head -n 1 "root$(readlink root/etc/runlevels/default/adbd)")"
}

# The recipe's own EXTRA_OEMAKE and do_install, with the directories exported, and under pseudo, as in BitBake.
test_yocto_recipe() {
	on=$(sed -n 's/^PACKAGECONFIG ??= "\(.*\)"/\1/p' "$RECIPE")
	choices=$(awk -F '[]["]|,' -v on=" $on " '/^PACKAGECONFIG\[/ { print index(on, " " $2 " ") ? $4 : $5 }' "$RECIPE")
	for choice in $choices; do
		assert grep -qx "config $(echo "$choice" | sed 's/^CONFIG_//; s/=.*//')" "$TOP/Kconfig.adb"
	done
	sed -n -e '/^EXTRA_OEMAKE/,/"$/p' -e '/^do_install/,/^}/p' "$RECIPE" | sed '1s/ = /=/' >task
	cat >>task <<-'EOF'
		oe_runmake() { eval "make -s -j2 $EXTRA_OEMAKE $*"; }
		"$@"
	EOF
	set -- env -u BUILD PATH=/usr/bin:/bin S="$TOP" D="$T/root" prefix=/usr sbindir=/usr/sbin sysconfdir=/etc CFLAGS=-O0 \
		systemd_system_unitdir=/lib/systemd/system PACKAGECONFIG_CONFARGS="$(echo "$choices" | xargs)"
	"$@" sh -e task oe_runmake
	"$@" "$PSEUDO" sh -e task do_install
	assert_eq /adbd.service "$(files_below root/lib/systemd/system)"
	assert test -x root/etc/init.d/adbd
	has_nothing_for_the_host
	assert_eq "libaio libc libcap libcrypto liblz4 libssl libzstd" "$(libraries_of root/usr/sbin/adbd)"
	runs_the_main_job root/usr/sbin "$BUILD/adb-loopback"
}

run_tests
