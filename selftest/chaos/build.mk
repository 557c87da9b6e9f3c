# Random USB faults on the virtual board, on each kernel: make chaos [FAULTS=200] [SEED=1]

.PHONY: chaos
chaos:
	@$(selftest)/lab/install-packages run
	+@$(lab_make) all
	@$(lab_env) TEST_TIMEOUT=7000 TEST_CHAOS_FAULTS=$(or $(FAULTS),200) \
		TEST_CHAOS_SEED=$(or $(SEED),1) $(selftest)/run guest/usb_chaos -v
