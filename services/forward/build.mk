adbd.src.$(CONFIG_ADBD_FORWARD) += $(addprefix services/forward/,endpoint.c forward.c device.c)
adbd.src.$(CONFIG_ADBD_DATAGRAM) += services/forward/datagram.c
adbd.src.$(CONFIG_ADBD_REVERSE) += $(call sources,services/forward/reverse*.c)
