# The features of adbd for Linux. A larger Kconfig tree can source this file.

menu "Transports"

config ADBD_USB
	bool "USB gadget over FunctionFS"
	default y
	help
	  Sets up the gadget and serves hosts over the cable. Needs libaio.

config ADBD_USB_FUNCTIONS
	bool "Ethernet, a serial port or a disk beside adb"
	depends on ADBD_USB
	default y
	help
	  Adds --usb-function, which puts them in adbd's own gadget.

config ADBD_SOCKETS
	def_bool ADBD_TCP || ADBD_UNIX || ADBD_VSOCK

config ADBD_TCP
	bool "TCP listeners"
	depends on ADBD_AUTH
	default y
	help
	  Adds --listen tcp:[ADDR:]PORT, for `adb connect`. Nothing listens
	  unless the settings ask for it.

config ADBD_UNIX
	bool "Unix socket listeners"
	default y
	help
	  Adds --listen unix:PATH, for containers and tests.

config ADBD_VSOCK
	bool "vsock listeners"
	depends on ADBD_AUTH
	default y
	help
	  Adds --listen vsock:PORT, for virtual machines.

config ADBD_TLS
	bool "TLS listeners"
	depends on ADBD_TCP
	default y
	help
	  Adds --listen tls:[ADDR:]PORT: encrypted wireless debugging, for
	  adb 30 and later. Needs OpenSSL's libssl.

config ADBD_PAIRING
	bool "Pairing with a code"
	depends on ADBD_TLS && ADBD_CONTROL
	default y
	help
	  Lets `adb pair` add a host's key, after `adbctl pair`. Needs libsodium.

config ADBD_MDNS
	bool "Announce listeners with mDNS"
	depends on ADBD_TCP
	default y
	help
	  Publishes network listeners through a running Avahi daemon, so that
	  hosts find the board. Needs libavahi-client.

endmenu

menu "Security"

config ADBD_AUTH
	bool "Authentication"
	default y
	help
	  Lets in only hosts whose RSA key is trusted. Needs OpenSSL's
	  libcrypto. Without it there is no network listener, and the daemon
	  starts only with --no-auth.

config ADBD_CONTROL
	bool "adbctl and its control socket"
	depends on ADBD_AUTH
	default y
	help
	  Shows the daemon's state, and approves and removes keys while it runs.

config ADBD_CAPABILITIES
	bool "Drop unneeded capabilities"
	default y
	help
	  After set-up the daemon keeps only the capabilities that its settings
	  need. Needs libcap.

config ADBD_SECCOMP
	bool "Filter the system calls of links"
	depends on ADBD_AUTH
	default y
	help
	  The process that reads a host's bytes can then use only the
	  descriptors that it was given. Needs libseccomp.

config ADBD_PAM
	bool "Log in through PAM"
	default y
	help
	  Account checks, limits, logind and utmp, where the system has a PAM
	  service named adbd. Building needs nothing: Linux-PAM is loaded only
	  when it is used.

config ADBD_ON_DEMAND
	bool "Load libraries only where they are used"
	default y
	help
	  OpenSSL, the codecs and three smaller libraries are then loaded by the
	  process that calls them, which halves an idle daemon's memory. ldd no
	  longer lists them: the program's .note.dlopen section does, and
	  adbd --check names any that is missing. Static libraries are always
	  linked.

config ADBD_SMALL
	bool "Favour size over speed"
	help
	  Unless CFLAGS and HARDEN say otherwise, compiles for size, with
	  link-time optimisation, and without hardening or asserts. USB packets
	  are of 256 KiB rather than 1 MiB, which takes less memory. There is no
	  usb-request-size, and a cgroup's limit on memory goes unheeded.

endmenu

menu "Services"

config ADBD_SHELL
	bool "Shell"
	default y
	help
	  `adb shell`, `adb exec-out` and `adb exec-in`.

config ADBD_SYNC
	bool "File transfer"
	default y
	help
	  `adb push`, `adb pull`, `adb sync` and `adb ls`.

config ADBD_ZSTD
	bool "zstd compression"
	depends on ADBD_SYNC
	default y
	help
	  The codec that clients choose first. Needs libzstd.

config ADBD_LZ4
	bool "LZ4 compression"
	depends on ADBD_SYNC
	default y
	help
	  The lightest codec, for slow processors. Needs liblz4.

config ADBD_BROTLI
	bool "Brotli compression"
	depends on ADBD_SYNC
	default y
	help
	  The codec that clients choose last. Needs libbrotli.

config ADBD_FORWARD
	bool "Port forwarding"
	default y
	help
	  `adb forward` to the board's sockets and device nodes.

config ADBD_DATAGRAM
	bool "Datagram forwarding"
	depends on ADBD_FORWARD
	default y
	help
	  The udp: and local-dgram: destinations, for adb-loopback.

config ADBD_REVERSE
	bool "Reverse forwarding"
	depends on ADBD_FORWARD
	default y
	help
	  `adb reverse`, from the board's sockets to the host's.

config ADBD_REBOOT
	bool "Reboot"
	default y
	help
	  `adb reboot`, through the board's init.

config ADBD_ROOT
	bool "Switching to root"
	default y
	help
	  `adb root` and `adb unroot`, where the settings name a user.

config ADBD_TCPIP
	bool "Opening TCP on request"
	depends on ADBD_TCP
	default y
	help
	  `adb tcpip` and `adb usb`.

config ADBD_REMOUNT
	bool "Remount"
	default y
	help
	  `adb remount`, which makes the root file system writable.

config ADBD_RECONNECT
	bool "Reconnect"
	default y
	help
	  `adb reconnect device`.

config ADBD_SPEED_TEST
	bool "Link speed test"
	default y
	help
	  The sink: and source: services, which move bytes and do nothing else.

config ADBD_FRAMEBUFFER
	bool "Screen capture"
	default y
	help
	  The framebuffer: service, from fbdev or a configured command.

config ADBD_DRM
	bool "Capture from DRM/KMS"
	depends on ADBD_FRAMEBUFFER
	default y
	help
	  Reads the active linear scan-out buffer. Needs libdrm.

config ADBD_SCREENCAP
	bool "The screencap program"
	depends on ADBD_FRAMEBUFFER && ADBD_HELPERS
	default y
	help
	  Makes `adb exec-out screencap -p` work. Needs libpng.

config ADBD_JDWP
	bool "Java debugging"
	default y
	help
	  `adb jdwp`, the process trackers, and forwarding to jdwp:PID.

config ADBD_JDWP_TRANSPORT
	bool "The dt_adb transport for OpenJDK"
	depends on ADBD_JDWP
	default y
	help
	  Builds libdt_adb.so, where a JDK's headers are found.

config ADBD_FS_BRIDGE
	bool "File system bridge"
	default y
	help
	  Serves the board's files to `adb-loopback mount`.

config ADBD_BOOTLOADER
	bool "Recovery streams"
	help
	  bootloader:debug streams the kernel log, and bootloader:control
	  writes images to the targets that the settings name.

config ADBD_HELPERS
	bool "Stand-ins for Android's tools"
	depends on ADBD_SHELL
	default y
	help
	  Answers `adb logcat`, `adb bugreport`, `adb install` and getprop on
	  plain Linux.

config ADBD_ZLIB
	bool "Compress bug reports"
	depends on ADBD_HELPERS
	default y
	help
	  Without it, the zip file holds its text as it is. Needs zlib.

config ADBD_INPUT
	bool "The input program"
	depends on ADBD_HELPERS
	default y
	help
	  `input tap`, `swipe`, `text` and `keyevent`, through uinput. Needs
	  libevdev.

endmenu

config ADBD_PROVISIONING
	bool "Drop-in settings"
	default y
	help
	  Reads adbd.conf.d/*.conf, and adds --print-config.

config ADBD_REPORT
	bool "Fuller diagnostics"
	default y
	help
	  Adds --report, for which the daemon leaves its last bus events in
	  /run. --check then also says what the running daemon waits for, and
	  examines the descriptors of a gadget that someone else made.

config ADBD_VENDOR_VARIABLES
	bool "Vendors' environment variables"
	default y
	help
	  Obeys ADB_TCP_PORT, ADBD_SHELL and their like, which vendors' scripts
	  set for their own daemons.

config ADBD_ANDROID
	bool "Android-like root file systems"
	default y
	help
	  Adds android-compat: Android's ids, paths, properties and replies.

config ADBD_SYSTEMD
	bool "systemd readiness, watchdog and socket activation"
	default y
	help
	  Speaks systemd's protocols directly; needs no library.

config ADBD_LOOPBACK
	bool "The adb-loopback host tool"
	default y
	help
	  A host-side client and conformance checker. Needs OpenSSL.
