adbd.src.$(CONFIG_ADBD_CONTROL) += $(call sources,adbd/control/*.c)

programs.$(CONFIG_ADBD_CONTROL) += adbctl
adbctl.src += $(call sources,adbd/control/adbctl/*.c) $(addprefix adbd/auth/,key.c keyfile.c rsa.c)
adbctl.needs += libcrypto
