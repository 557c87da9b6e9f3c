adbd.src.$(CONFIG_ADBD_AUTH) += $(call sources,adbd/auth/*.c)
adbd.needs.$(CONFIG_ADBD_AUTH) += libcrypto
