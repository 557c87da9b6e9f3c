# The commands that try the daemon out. Only these install packages or use the network.
#
#   make test T='e2e/shell -m adb34'         arguments for selftest/run
#   make board BOARD='--speed super my.sh'   arguments for selftest/board/run

.PHONY: run board test test-full test-images test-boards check

selftest := $(SRC)/selftest
lab_env := BUILD=$(abspath $(BUILD))
# What to build depends on the libraries that are installed, hence the second make.
lab_make = $(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(shell nproc))

run:
	@$(selftest)/lab/install-packages run
	+@$(lab_make) all
	@$(lab_env) $(selftest)/board/demo

board:
	@$(selftest)/lab/install-packages run $(filter armhf arm64,$(subst =, ,$(BOARD)))
	+@$(lab_make) all
	@exec env $(lab_env) $(selftest)/board/run $(BOARD)

test-full: export TEST_FULL := 1
test test-full:
	@$(selftest)/lab/install-packages run test armhf
	+@$(lab_make) all test-programs
	@$(lab_env) $(selftest)/run --jobs 4 $(T)

# Too slow for every change: packages, other toolchains, and guests with a real init.
test-images:
	@$(selftest)/lab/install-packages run test deb image
	+@$(lab_make) all test-programs
	@$(lab_env) $(selftest)/run --mode image $(T)

# The USB scripts on every kernel, processor and controller. It resumes where it stopped.
test-boards:
	@$(selftest)/lab/install-packages run test armhf arm64
	+@$(lab_make) all
	@$(lab_env) $(selftest)/run --table $(T)

check: all test-programs
	@$(lab_env) $(selftest)/run --local --quick $(T)
