programs.y += adbd
adbd.src += $(filter-out %/provisioning.c %/vendor.c,\
	$(call sources,adbd/identity/*.c adbd/main/*.c adbd/settings/*.c))
adbd.src.$(CONFIG_ADBD_PROVISIONING) += adbd/settings/provisioning.c
adbd.src.$(CONFIG_ADBD_VENDOR_VARIABLES) += adbd/main/vendor.c
adbd.src += adbd/session/service.c adbd/session/session.c
adbd.src.$(CONFIG_ADBD_AUTH) += adbd/session/audit.c adbd/session/rights.c

adbd.src += $(filter-out adbd/process/privilege_%,$(call sources,adbd/process/*.c))
adbd.src += adbd/process/privilege_$(if $(CONFIG_ADBD_CAPABILITIES),libcap,none).c
adbd.needs.$(CONFIG_ADBD_CAPABILITIES) += libcap

adbd.src.$(CONFIG_ADBD_PAM) += $(call sources,adbd/session/pam/*.c)
# For dlopen(), before glibc 2.34.
%/adbd: private override LDLIBS += $(if $(CONFIG_ADBD_PAM),-ldl)

key_sources := $(call sources,adbd/key/*.c)
adbd.src.$(CONFIG_ADBD_AUTH) += $(key_sources)
adbd.needs.$(CONFIG_ADBD_AUTH) += libcrypto

programs.$(CONFIG_ADBD_CONTROL) += adbctl
adbctl.src += $(call sources,adbd/adbctl/*.c) $(key_sources)
adbctl.needs += libcrypto

# Every program can use these; it links only those that it calls.
common.src += $(call sources,adbd/base/*.c adbd/protocol/*.c)

# Every symbol is 0 or 1 there, so that the compiler knows a misspelt one from one that is off.
kconfig_symbols = $(shell sed -n 's/^config /CONFIG_/p' $(SRC)/Kconfig.adb)
$(BUILD)/include/paths.h: | $(BUILD)/include/config.h
$(BUILD)/include/config.h: FORCE
	@mkdir -p $(@D)
	@printf '#define %s %s\n' $(foreach symbol,$(kconfig_symbols),$(symbol) $(if $($(symbol)),1,0)) \
		'IF_CONFIGURED(symbol, address)' '(CONFIG_ADBD_##symbol ? (address) : NULL)' >$@.new
	@$(replace_if_changed)
