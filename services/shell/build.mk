adbd.src.$(CONFIG_ADBD_SHELL) += $(call sources,services/shell/*.c)
