adb-loopback.src += $(call sources,selftest/usbhost/*.c)

# Does to a device what stock adb will not, for the tests on the virtual board.
programs.$(CONFIG_ADBD_LOOPBACK) += selftest/usb-probe
selftest/usb-probe.src += $(call sources,selftest/host/*.c selftest/usbhost/*.c \
	selftest/usbhost/probe/*.c)
selftest/usb-probe.needs += libcrypto
