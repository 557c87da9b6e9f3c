adbd.src.$(CONFIG_ADBD_CONTROL) += $(call sources,adbd/control/*.c)

programs.$(CONFIG_ADBD_CONTROL) += adbctl
adbctl.src += $(call sources,adbd/control/adbctl/*.c) adbd/auth/key.c adbd/auth/keyfile.c
adbctl.needs += libcrypto
