# Reads the configuration, and has the targets that change it.

config_file := $(or $(wildcard $(KCONFIG_CONFIG)),$(SRC)/init/configs/defconfig)
ifneq ($(KCONFIG_CONFIG),.config)
ifeq ($(wildcard $(KCONFIG_CONFIG))$(filter %config,$(MAKECMDGOALS)),)
$(error KCONFIG_CONFIG names $(KCONFIG_CONFIG), which does not exist)
endif
endif
include $(config_file)

# A symbol is y or empty, even after `make CONFIG_ADBD_MDNS=n`.
symbols := $(sort $(filter CONFIG_ADBD_%,$(.VARIABLES)))
$(foreach symbol,$(symbols),$(eval override $(symbol) := $(filter y,$($(symbol)))))
enabled_symbols := $(foreach symbol,$(symbols),$(if $($(symbol)),$(symbol)))

# These files name every symbol, so using one takes no Kconfig tool.
defconfigs := $(notdir $(wildcard $(SRC)/init/configs/*defconfig))
generated_configs := oldconfig olddefconfig allyesconfig allnoconfig randconfig
.PHONY: $(defconfigs) $(generated_configs) menuconfig

$(defconfigs):
	cat $(SRC)/init/configs/$@ >$(KCONFIG_CONFIG)

# $(call kconfig,TOOL,OPTION). The tools leave files where they run, so they run in $(BUILD).
define kconfig
@command -v $(1) >/dev/null || { echo "make $@ needs $(1), from kconfig-frontends" \
	"(Debian: kconfig-frontends-nox). make defconfig and tiny_defconfig do not." >&2; exit 1; }
@mkdir -p $(BUILD)/kconfig
@cd $(BUILD)/kconfig && KCONFIG_CONFIG=$(abspath $(KCONFIG_CONFIG)) \
	$(1) $(2) $(abspath $(SRC))/Kconfig.adb
endef

menuconfig:
	$(call kconfig,kconfig-mconf)

$(generated_configs):
	$(call kconfig,kconfig-conf,--$@)
