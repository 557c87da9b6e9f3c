adbd.src.$(CONFIG_ADBD_USB) += $(call sources,gadget/*.c gadget/bulk/*.c)
adbd.src.$(and $(CONFIG_ADBD_USB),$(CONFIG_ADBD_SMALL),y) += gadget/small/payload.c
adbd.needs.$(CONFIG_ADBD_USB) += libaio
