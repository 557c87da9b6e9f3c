# shellcheck shell=sh
# What the screen tests share.

# Prints all that the service sends. "adb raw" would leave early if its input ended.
raw_framebuffer() {
	[ -p "$T/silence" ] || mkfifo "$T/silence"
	adb raw framebuffer: <>"$T/silence"
}
