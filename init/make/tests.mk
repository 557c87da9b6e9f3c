# Builds everything again with the test programs: under ASan and UBSan in $(BUILD)/san.

SANITIZE_CFLAGS ?= -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all \
	-fno-omit-frame-pointer
SAN := $(BUILD)/san

$(eval $(call variant_rules,$(SAN),SANITIZE_CFLAGS))

check_sources := $(call sources,selftest/unit/*/test_*.c selftest/wire/test_*.c)
fuzz_sources := $(call sources,selftest/fuzz/fuzz_*.c)
check_programs := $(check_sources:%.c=$(SAN)/%)
fuzz_programs := $(fuzz_sources:%.c=$(SAN)/%)

# A test links whatever it calls: any code of any program, and the tests' own support files.
testable.src := $(filter-out %/main.c $(check_sources) $(fuzz_sources) selftest/fuzz/replay.c,\
	$(foreach name,common $(programs.y),$(call sources_of,$(name))) \
	$(call sources,selftest/unit/*.c selftest/unit/*/*.c selftest/wire/*.c selftest/fuzz/*.c))

$(SAN)/libtestable.a: $(call objects_of,testable,$(SAN)) $(BUILD)/link.flags
	$(call say,AR)rm -f $@ && $(AR) qcsD $@ $(filter %.o,$^)

# The module tables refer to modules weakly, which takes nothing out of an archive.
$(SAN)/selftest/fuzz/fuzz_settings: $(filter-out %/main.o,$(call objects_of,adbd,$(SAN)))

$(SAN)/selftest/fuzz/fuzz_session: project_ldflags += \
	-Wl,--wrap=_exit,--wrap=__sanitizer_cov_8bit_counters_init

# Without libFuzzer, a fuzz target replays the files that it is given.
ifdef LIBFUZZER
$(fuzz_programs): project_ldflags += -fsanitize=fuzzer
else
$(fuzz_programs): $(SAN)/obj/selftest/fuzz/replay.o
endif

$(check_programs) $(fuzz_programs): $(SAN)/%: $(SAN)/obj/%.o $(SAN)/libtestable.a
	@mkdir -p $(@D)
	$(call say,LINK)$(CC) $(SANITIZE_CFLAGS) $(project_ldflags) $(LDFLAGS) -o $@ \
		$(filter %.o,$^) $(filter %.a,$^) $(call library_libs,check $(all_needs)) $(LDLIBS)

.PHONY: test-programs fuzz-programs
fuzz-programs: $(fuzz_programs)
test-programs: $(addprefix $(SAN)/,$(programs.y)) $(check_programs) $(fuzz_programs)
