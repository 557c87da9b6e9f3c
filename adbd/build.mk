programs.y += adbd
adbd.src += $(call sources,adbd/main/*.c)
adbd.src += $(filter-out adbd/core/privilege_%,$(call sources,adbd/core/*.c))

adbd.src += adbd/core/privilege_$(if $(CONFIG_ADBD_CAPABILITIES),libcap,none).c
adbd.needs.$(CONFIG_ADBD_CAPABILITIES) += libcap

# Every program can use these; it links only those that it calls.
common.src += $(call sources,adbd/base/*.c) adbd/core/packet.c
