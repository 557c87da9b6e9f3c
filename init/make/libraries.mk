# How to compile and link against each library, by its pkg-config name.

PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config

# libaio ships no pkg-config file.
with_pkg_config = $(filter-out libaio,$(1))
library_cflags = $(if $(call with_pkg_config,$(1)),$(patsubst -I%,-isystem %,\
	$(shell $(PKG_CONFIG) --cflags $(call with_pkg_config,$(1)) 2>/dev/null)))
library_libs = $(if $(filter libaio,$(1)),-laio) $(if $(call with_pkg_config,$(1)),\
	$(shell $(PKG_CONFIG) --libs $(call with_pkg_config,$(1)) 2>/dev/null))
