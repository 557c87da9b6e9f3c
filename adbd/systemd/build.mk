adbd.src.$(CONFIG_ADBD_SYSTEMD) += adbd/systemd/notify.c
adbd.src.$(and $(CONFIG_ADBD_SYSTEMD),$(CONFIG_ADBD_SOCKETS)) += adbd/systemd/activation.c
