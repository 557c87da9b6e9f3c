# make coverage [T=...]: runs the tests, and reports which lines of the product they reached.

coverage := $(abspath $(BUILD))/coverage
# The counters are a shared mapping of a file (%c), so that they count in a child that changes its
# user, runs another program or is killed.
coverage_cflags := -O1 -g -fcoverage-mapping -fprofile-update=atomic \
	-fprofile-instr-generate=$(coverage)/counts/%c%m.profraw \
	-Xclang -mllvm -Xclang -runtime-counter-relocation

# Fortified, a function that calls snprintf() would differ between the two builds of the daemon, and
# llvm-cov would drop the counts of one.
.PHONY: coverage
coverage:
	@$(selftest)/lab/install-packages run test armhf coverage
	@mkdir -p $(coverage) $(BUILD)/lab && ln -sfn $(abspath $(BUILD))/lab $(coverage)/lab
	+@$(lab_make) BUILD=$(coverage) CC=clang HARDEN=0 CFLAGS='$(coverage_cflags)' \
		SANITIZE_CFLAGS='$(coverage_cflags)' all test-programs
	@BUILD=$(coverage) $(selftest)/coverage/run $(T)
