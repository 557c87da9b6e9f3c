# make bench BENCH='--only pull'   arguments for selftest/bench/run

$(BUILD)/bench/no_vsock.so: $(SRC)/selftest/bench/no_vsock.c
	@mkdir -p $(@D)
	$(call say,CC)$(CC) $(project_cflags) $(CFLAGS) -shared -fPIC -o $@ $<

.PHONY: bench
bench:
	@$(selftest)/lab/install-packages run
	+@$(lab_make) all $(BUILD)/bench/no_vsock.so
	@$(lab_env) $(selftest)/lab/fetch adb34 adbd34 keys busybox linux-6.1
	@$(lab_env) $(selftest)/lib/sandbox $(selftest)/bench/run $(BENCH)
