adbd.src.$(CONFIG_ADBD_USB) += $(filter-out %/extras.c %/history.c,$(call sources,gadget/*.c gadget/bulk/*.c))
adbd.src.$(and $(CONFIG_ADBD_USB),$(CONFIG_ADBD_USB_FUNCTIONS)) += gadget/extras.c
adbd.src.$(and $(CONFIG_ADBD_USB),$(CONFIG_ADBD_REPORT)) += gadget/history.c
adbd.needs.$(CONFIG_ADBD_USB) += libaio
