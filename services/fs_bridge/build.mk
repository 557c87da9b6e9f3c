adbd.src.$(CONFIG_ADBD_FS_BRIDGE) += $(call sources,services/fs_bridge/*.c)
