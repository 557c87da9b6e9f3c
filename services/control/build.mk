adbd.src.$(CONFIG_ADBD_REBOOT) += services/control/reboot.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_ROOT) += services/control/root.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_TCPIP) += services/control/tcpip.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_REMOUNT) += services/control/remount.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_RECONNECT) += services/control/reconnect.c services/control/reply.c
