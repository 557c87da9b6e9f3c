# shellcheck shell=sh
# For /etc/profile.d. Where /etc/profile sets PATH afresh, this gives an `adb shell` back the
# directory of logcat and getprop, which was the last in the PATH that it started with.
if grep -qsx 'adbd:shell' "/proc/$PPID/comm"; then
	adbd_helpers=$(tr '\0' '\n' <"/proc/$$/environ" | sed -n 's/^PATH=.*://p')
	case :$PATH: in
	*":$adbd_helpers:"*) ;;
	*) PATH=$PATH${adbd_helpers:+:$adbd_helpers} ;;
	esac
	unset adbd_helpers
fi
