programs.$(CONFIG_ADBD_LOOPBACK) += adb-loopback
adb-loopback.src += $(call sources,selftest/host/*.c selftest/loopback/*.c selftest/conform/*.c)
adb-loopback.needs += libcrypto
