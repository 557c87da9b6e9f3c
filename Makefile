# Builds adbd for Linux. Each directory's build.mk says what it adds; init/make/rules.mk says how.

VERSION := 0.1.0

SRC := $(patsubst %/,%,$(dir $(lastword $(MAKEFILE_LIST))))
BUILD ?= build
KCONFIG_CONFIG ?= .config

PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
LOCALSTATEDIR ?= /var
RUNSTATEDIR ?= /run
LIBEXECDIR ?= $(PREFIX)/libexec

.PHONY: all clean
all:

config_file := $(or $(wildcard $(KCONFIG_CONFIG)),$(SRC)/init/configs/defconfig)
include $(config_file)

# The files that match a pattern, as paths from the top of the source tree.
sources = $(sort $(patsubst $(SRC)/%,%,$(wildcard $(addprefix $(SRC)/,$(1)))))

include $(sort $(filter-out $(SRC)/$(BUILD)/%,$(wildcard $(SRC)/*/build.mk $(SRC)/*/*/build.mk)))
include $(SRC)/init/make/libraries.mk
include $(SRC)/init/make/rules.mk
include $(SRC)/init/make/tests.mk

clean:
	find $(BUILD) -mindepth 1 -maxdepth 1 ! -name lab -exec rm -rf {} +
