include $(BR2_EXTERNAL_ADBD_PATH)/package/adbd-linux/adbd-linux.mk
