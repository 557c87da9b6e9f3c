adbd.src.$(CONFIG_ADBD_HELPERS) += services/helpers/helpers.c

# What belongs in $(LIBEXECDIR)/adbd. A daemon that is not installed finds it in helpers/.
helper_scripts := $(if $(CONFIG_ADBD_HELPERS),$(notdir $(call sources,services/helpers/bin/*)))

all: $(addprefix $(BUILD)/helpers/,$(helper_scripts))
test-programs: $(addprefix $(BUILD)/san/helpers/,$(helper_scripts))

copy_helper = $(call say,COPY)mkdir -p $(@D) && cp $< $@

$(BUILD)/helpers/%: $(SRC)/services/helpers/bin/%
	$(copy_helper)

$(BUILD)/san/helpers/%: $(SRC)/services/helpers/bin/%
	$(copy_helper)
