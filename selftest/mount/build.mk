adb-loopback.src += $(call sources,selftest/mount/*.c) services/fs_bridge/wire.c
