# shellcheck shell=sh
# Runs make in a copy of the source, so that a test changes neither the checkout nor its build.

# shellcheck source=selftest/lib/tap.sh
. "$TOP/selftest/lib/tap.sh"
# shellcheck source=selftest/lib/libraries.sh
. "$TOP/selftest/lib/libraries.sh"

TREE=$SHARED/tree
# Yocto installs under pseudo. Debian 13 lacks it, and has only fakeroot to stand in.
# shellcheck disable=SC2034 # for the scripts
PSEUDO=$(command -v fakeroot-pseudo || command -v fakeroot)

# What the runner and its caller set must not steer these builds.
plain_make() {
	env -u BUILD -u KCONFIG_CONFIG make -s -j2 "$@"
}

# The flags are those of the objects that copy_tree brings, whatever the configuration would choose.
tree_make() {
	plain_make -C "$TREE" CFLAGS='-O2 -g' LDFLAGS= HARDEN=1 "$@"
}

# Objects do not depend on the configuration, so the copy starts with those that are built already.
copy_tree() {
	mkdir -p "$TREE/build"
	(cd "$TOP" && cp -a Makefile Kconfig.adb adbd docs gadget init jdwp selftest services "$TREE")
	(cd "$BUILD" && cp -a obj include compile.flags "$TREE/build")
}

# make_shared DIRECTORY ARGUMENT...: a build in $BUILD/DIRECTORY, which later runs and other
# scripts reuse.
make_shared() {
	_directory=$BUILD/$1
	shift
	mkdir -p "$_directory"
	(flock 9 && plain_make -C "$TOP" BUILD="$_directory" WERROR=1 "$@") 9>"$_directory/.lock"
}

# enabled_in FILE: the symbols that a configuration turns on.
enabled_in() {
	sed -n 's/=y$//p' "$1" | sort
}

# libraries_of PROGRAM: the shared libraries that it links or loads, without their versions.
libraries_of() {
	{ linked_by "$1"; loaded_on_demand_by "$1"; } | cut -d . -f 1 | sort -u | xargs
}

# files_below DIRECTORY
files_below() {
	find "$1" ! -type d -printf '/%P\n' | sort
}

# runs_the_main_job DAEMON_DIRECTORY CLIENT: authenticates, runs a command, and copies a file both ways.
runs_the_main_job() {
	_client="$2 --key $BUILD/lab/keys/trusted --target unix:$T/socket"
	# The cache was made under the user's umask, and a key file that a group can write is refused.
	cat "$BUILD/lab/keys/trusted.pub" >keys
	spawn "$1/adbd" --config /dev/null --no-usb --listen "unix:$T/socket" --control "$T/control" \
		--keys "$T/keys" --state-dir "$T/state" 2>log
	wait_until grep -q '^adbd: ready' log
	assert_eq hello "$($_client shell echo hello)"
	random_file sent 300000
	$_client push sent "$T/pushed"
	$_client pull "$T/pushed" pulled
	assert_same_file sent pulled
	assert_contains "$("$1/adbctl" --control "$T/control" keys)" trusted@lab
}
