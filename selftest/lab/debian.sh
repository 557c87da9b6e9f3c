# shellcheck shell=sh
# Unpacks packages of any Debian release, signatures checked, without root and without installing.
# The caller provides $work, an empty directory, and die().

debian_mirror() {
	_mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | head -n 1)
	echo "${DEBIAN_MIRROR:-${_mirror:-http://deb.debian.org/debian}}"
}

# The release whose libraries programs built on this machine expect.
own_release() {
	sed -n 's/^VERSION_CODENAME=//p' /etc/os-release
}

# Runs an apt program on the private state, keeping the machine's proxy settings.
private_apt() {
	_program=$1
	shift
	"$_program" -c "${work:?}/apt/apt.conf" "$@" </dev/null
}

# use_release CODENAME [ARCHITECTURE]
use_release() {
	_keyring=${DEBIAN_KEYRING:-/usr/share/keyrings/debian-archive-keyring.gpg}
	command -v apt-get >/dev/null || die "apt-get and dpkg-deb are needed to unpack Debian packages"
	[ -r "$_keyring" ] || die "cannot read Debian's keys in $_keyring: set DEBIAN_KEYRING"
	mkdir -p "$work/apt/lists/partial" "$work/apt/archives/partial" "$work/apt/empty"
	: >"$work/apt/status"
	echo "deb [signed-by=$_keyring] $(debian_mirror) $1 main" >"$work/apt/sources.list"
	cat >"$work/apt/apt.conf" <<-EOF
		#clear APT::Update::Pre-Invoke;
		#clear APT::Update::Post-Invoke;
		#clear APT::Update::Post-Invoke-Success;
		#clear APT::Architectures;
		#clear Acquire::IndexTargets::deb::DEP-11;
		APT::Architecture "${2:-$(dpkg --print-architecture)}";
		APT::Default-Release "";
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Debug::NoLocking "true";
		Dir::State "$work/apt";
		Dir::State::status "$work/apt/status";
		Dir::Cache "$work/apt";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Etc::sourcelist "$work/apt/sources.list";
		Dir::Etc::sourceparts "$work/apt/empty";
		Dir::Etc::preferences "$work/apt/status";
		Dir::Etc::preferencesparts "$work/apt/empty";
	EOF
	private_apt apt-get -qq --error-on=any update
}

unpack_archives() {
	for _deb in "$work"/apt/archives/*.deb; do
		dpkg-deb -x "$_deb" "$1"
	done
}

# unpack_package DIR PACKAGE
unpack_package() {
	(cd "$work/apt/archives" && private_apt apt-get -qq download "$2")
	unpack_archives "$1"
}

# unpack_with_dependencies DIR PACKAGE...
unpack_with_dependencies() {
	_root=$1
	shift
	private_apt apt-get -qqy --download-only install "$@" >/dev/null
	unpack_archives "$_root"
}
