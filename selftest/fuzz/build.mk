# make fuzz FUZZ='link sync' FUZZ_SECONDS=60   only these targets, for that long each

FUZZ ?= $(patsubst selftest/fuzz/fuzz_%.c,%,$(call sources,selftest/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 300

.PHONY: fuzz
fuzz:
	@$(selftest)/lab/install-packages run test fuzz
	+@$(lab_make) BUILD=$(BUILD)/fuzz CC=clang LIBFUZZER=1 \
		SANITIZE_CFLAGS='$(SANITIZE_CFLAGS) -fsanitize=fuzzer-no-link' fuzz-programs
	@$(selftest)/fuzz/run $(FUZZ_SECONDS) $(FUZZ:%=$(BUILD)/fuzz/san/selftest/fuzz/fuzz_%)
