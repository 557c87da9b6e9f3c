adbd.src.$(CONFIG_ADBD_TCP) += adbd/mdns/mdns$(if $(CONFIG_ADBD_MDNS),,_none).c
adbd.src.$(CONFIG_ADBD_MDNS) += adbd/mdns/publisher.c
# Only for its headers: nothing links against it, so the linker leaves it out.
adbd.needs.$(CONFIG_ADBD_MDNS) += avahi-client
