#!/bin/sh
# make install, uninstall and dist, and the files for init systems and image builders.
# needs: keys
. "$TOP/selftest/lib/make.sh"

setup_script() {
	copy_tree
}

test_an_installed_daemon_runs_the_main_job() {
	(umask 077 && tree_make install DESTDIR="$T/a root")
	mv "a root" root
	assert_eq "" "$(find root ! -type l ! -perm 755 ! -perm 644)" "files with odd modes"
	runs_the_main_job root/usr/local/sbin root/usr/local/bin/adb-loopback
}

test_the_board_and_the_host_each_get_their_own_files() {
	tree_make install DESTDIR="$T/both"
	tree_make install DESTDIR="$T/board" HOST_TOOL=0
	# This PC has OpenSSL, and none of the daemon's other libraries.
	printf '#!/bin/sh\ncase "$*" in *libcrypto*) exec pkg-config "$@" ;; esac\nexit 1\n' >pkg-config
	chmod +x pkg-config
	rm "$TREE/build/libraries.found"
	tree_make install-host DESTDIR="$T/host" PKG_CONFIG="$T/pkg-config"
	assert_eq "/bin/adb-loopback /share/adbd/51-adbd-host.rules /share/man/man1/adb-loopback.1" \
		"$(files_below host/usr/local | xargs)"
	assert_eq "$(files_below both)" "$({ files_below board && files_below host; } | sort)"
	runs_the_main_job board/usr/local/sbin host/usr/local/bin/adb-loopback
	assert_fails tree_make install DESTDIR="$T/neither" HOST_TOOL=no
	assert_contains "$stderr" "HOST_TOOL=no: expected 0 or 1"
}

test_installing_works_under_yoctos_pseudo() {
	tree_make install DESTDIR="$T/plain"
	# A compiler cache, which PATH may hold, does not run under pseudo.
	env -u BUILD -u KCONFIG_CONFIG PATH=/usr/bin:/bin "$PSEUDO" make -s -C "$TREE" CFLAGS='-O2 -g' \
		install DESTDIR="$T/pseudo"
	assert diff -r plain pseudo
	# What fails under pseudo, and not under fakeroot.
	assert_lacks "$(tree_make -n install)" /dev/stdin
}

test_an_android_root_gets_screencap_unless_it_has_one() {
	set -- DESTDIR="$T/root" BINDIR=/system/bin INIT=android
	tree_make install "$@"
	assert_eq /usr/local/libexec/adbd/screencap "$(readlink root/system/bin/screencap)"
	ln -sf toybox root/system/bin/screencap
	tree_make install "$@"
	tree_make uninstall "$@"
	assert_eq toybox "$(readlink root/system/bin/screencap)"
}

test_programs_are_hardened() {
	tree_make
	facts=$(readelf -W --dynamic --segments --dyn-syms "$TREE/build/adbd")
	for fact in 'FLAGS_1.* PIE' BIND_NOW GNU_RELRO 'GNU_STACK.* RW  ' __stack_chk_fail 'printf_chk'; do
		assert_matches "$facts" "$fact"
	done
	refute grep -qF "$TOP/" "$TREE/build/adbd"
}

test_uninstall_leaves_only_changed_settings() {
	tree_make install DESTDIR="$T/root" INIT='systemd sysv android'
	tree_make uninstall DESTDIR="$T/root" INIT='systemd sysv android'
	assert_eq "" "$(files_below root)"

	tree_make install DESTDIR="$T/root"
	echo 'user = pi' >root/etc/adbd/adbd.conf
	tree_make install DESTDIR="$T/root"
	tree_make uninstall DESTDIR="$T/root"
	assert_eq /etc/adbd/adbd.conf "$(files_below root)"
	assert_eq 'user = pi' "$(cat root/etc/adbd/adbd.conf)"
}

test_an_init_that_cannot_work_is_refused() {
	assert_fails tree_make install DESTDIR="$T/root" INIT=upstart
	assert_contains "$stderr" "INIT=upstart: expected"
	assert_fails tree_make install DESTDIR="$T/root" INIT=systemd CONFIG_ADBD_SYSTEMD=n
	assert_contains "$stderr" "needs CONFIG_ADBD_SYSTEMD"
	refute test -e root
}

test_the_directories_reach_every_file() {
	tree_make install PREFIX="$T/p" sysconfdir="$T/p/conf" LOCALSTATEDIR="$T/p/state" \
		RUNSTATEDIR="$T/p/volatile" INIT='systemd openrc busybox android'
	assert_contains "$(p/sbin/adbd --help=all)" "$T/p/conf/adbd/adbd.conf"
	assert_eq "" "$(grep -rIE '/usr/(sbin|libexec|share)/adb|/(etc|var/lib|run|etc/default)/adbd' p)"
	assert_status 0 systemd-analyze verify --man=no p/lib/systemd/system/*
	assert_lacks "$stdout$stderr" adbd
	assert sh -n p/conf/init.d/adbd
	assert_eq "$T/p/sbin/adbd" "$(sed -n 's/^service adbd \([^ ]*\).*/\1/p' p/conf/init/adbd.rc)"
	# shellcheck disable=SC2046 # a list of flags
	assert_status 0 $(sed -n 's/^service adbd //p' p/conf/init/adbd.rc) --version
}

test_the_init_script_tells_of_a_daemon_that_exits_at_once() {
	sed "s|^daemon=.*|daemon=/bin/false|; s|^pidfile=.*|pidfile=$T/pid|" "$TOP/init/service/sysv/adbd" >script
	assert_status 1 sh script start
	assert_contains "$stderr" "adbd did not start"
}

test_the_tarball_is_reproducible_from_itself() {
	plain_make -C "$TOP" BUILD="$T/first" dist
	tar -xf first/*.tar.gz
	plain_make -C adbd-linux-* dist
	assert_same_file first/*.tar.gz adbd-linux-*/build/*.tar.gz
	assert test -x adbd-linux-*/selftest/run
}

test_a_clone_without_git_gives_no_empty_tarball() {
	mkdir clone clone/.git tools
	ln -s "$TOP"/* clone/
	ln -s /bin/false tools/git
	assert_fails env PATH="$T/tools:$PATH" make -s -C clone BUILD="$T/out" dist
	assert_contains "$stderr" "that needs git"
	refute ls out/*.tar.gz
}

test_the_yocto_recipe_has_this_version() {
	assert_eq "PV = \"$("$ADBD" --version | awk '{ print $NF }')\"" \
		"$(grep '^PV' "$TOP"/init/yocto/recipes-*/*/*.bb)"
}

run_tests
