#!/bin/sh
# The main job needs no system call that came after Linux 4.4: strace makes each of them fail.
# runs: adb34 usb
# board: --program strace
. "$TOP/selftest/lib/e2e.sh"

NEWER=copy_file_range,preadv2,pwritev2,statx,io_pgetevents,rseq,pidfd_send_signal,io_uring_setup
NEWER=$NEWER,open_tree,move_mount,fsopen,fsconfig,fsmount,fspick,pidfd_open,clone3,close_range
NEWER=$NEWER,openat2,pidfd_getfd,faccessat2,process_madvise,epoll_pwait2,mount_setattr

test_shell_and_files() {
	# LeakSanitizer cannot run under ptrace.
	ADBD=$BUILD/adbd
	ADBD_WRAPPER="strace -D -f -o $T/calls -e trace=$NEWER -e inject=$NEWER:error=ENOSYS"
	use_daemon
	assert_eq "0 1 2" "$(adb shell 'ls /proc/$$/fd; true' | xargs)"
	assert_contains "$(adb shell -tt tty)" /dev/pts/
	random_file sent 300000
	adb push sent "$T/new/pushed"
	adb push sent "$T/new/pushed"
	adb pull "$T/new" pulled
	assert_same_file sent pulled/pushed
	assert grep -q 'close_range.*INJECTED' calls
}

run_tests
