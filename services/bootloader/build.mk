adbd.src.$(CONFIG_ADBD_BOOTLOADER) += $(call sources,services/bootloader/*.c)

# The default build leaves these streams out, so their tests get the code and a daemon this way.
testable.src.y += $(call sources,services/bootloader/*.c)

recovery_make = $(MAKE) --no-print-directory -f $(SRC)/Makefile BUILD=$(BUILD)/recovery \
	KCONFIG_CONFIG=$(SRC)/selftest/wire/recovery.config

.PHONY: recovery-programs
test-programs: recovery-programs
recovery-programs:
	+@$(recovery_make) $(BUILD)/recovery/adbd $(BUILD)/recovery/san/adbd
