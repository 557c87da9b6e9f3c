adbd.src.$(CONFIG_ADBD_REBOOT) += services/control/reboot.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_ROOT) += services/control/root.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_TCPIP) += services/control/tcpip.c services/control/reply.c
adbd.src.$(CONFIG_ADBD_REMOUNT) += $(addprefix services/control/,partitions.c remount.c reply.c)
adbd.src.$(CONFIG_ADBD_RECONNECT) += services/control/reconnect.c services/control/reply.c

programs.$(and $(CONFIG_ADBD_REMOUNT),$(CONFIG_ADBD_HELPERS)) += helpers/remount
helpers/remount.src += services/control/remount/main.c services/control/partitions.c
