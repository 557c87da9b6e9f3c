adbd.src.$(CONFIG_ADBD_SYNC) += $(filter-out services/sync/codec_%,$(call sources,services/sync/*.c))

adbd.src.$(CONFIG_ADBD_BROTLI) += services/sync/codec_brotli.c
adbd.needs.$(CONFIG_ADBD_BROTLI) += libbrotlidec libbrotlienc
adbd.src.$(CONFIG_ADBD_LZ4) += services/sync/codec_lz4.c
adbd.needs.$(CONFIG_ADBD_LZ4) += liblz4
adbd.src.$(CONFIG_ADBD_ZSTD) += services/sync/codec_zstd.c
adbd.needs.$(CONFIG_ADBD_ZSTD) += libzstd
