# The compiler, and the flags that harden its output and make it reproducible.

ifeq ($(origin CC),default)
CC := $(if $(CROSS_COMPILE),$(CROSS_COMPILE)gcc,cc)
endif
ifeq ($(origin AR),default)
AR := $(CROSS_COMPILE)ar
endif
STRIP ?= $(CROSS_COMPILE)strip

if_accepted = $(shell $(CC) -Werror $(1) -fsyntax-only -x c /dev/null 2>/dev/null && echo $(1))

# Without RELRO, and with a small page, the linker puts no padding between the segments.
small_ldflags := -no-pie -Wl,-z,noseparate-code,-z,norelro,-z,common-page-size=64,--build-id=none

ifeq ($(CONFIG_ADBD_SMALL),y)
smallest := $(or $(call if_accepted,-Oz),-Os) $(call if_accepted,-malign-data=abi) \
	$(call if_accepted,-flto-partition=one) -fno-jump-tables -fmerge-all-constants -DNDEBUG
# The daemon has no floating point, so its variadic functions need not save those registers.
smallest += $(if $(filter-out adbd,$(programs.y)),,$(call if_accepted,-mgeneral-regs-only))
CFLAGS ?= $(smallest) -flto=auto -fno-pie $(if $(is_static),,-fno-plt) -fno-asynchronous-unwind-tables
LDFLAGS ?= $(small_ldflags)
HARDEN ?= 0
endif
CFLAGS ?= -O2 -g
HARDEN ?= 1

is_static := $(filter -static -static-pie,$(LDFLAGS))

ifeq ($(HARDEN),1)
# Fortifying takes optimisation, and a level that the caller or the compiler chose stands.
compiler_macros := $(shell $(CC) $(CPPFLAGS) $(CFLAGS) -dM -E -x c /dev/null 2>/dev/null | \
	grep -ow -e __OPTIMIZE__ -e _FORTIFY_SOURCE)
hardening_cflags := $(if $(filter _FORTIFY_SOURCE,$(compiler_macros)),,\
	$(if $(compiler_macros),-D_FORTIFY_SOURCE=2)) \
	-fstack-protector-strong $(call if_accepted,-fstack-clash-protection)
hardening_ldflags := -Wl,-z,relro,-z,now,-z,noexecstack
ifndef is_static
pie_cflags := -fPIE
hardening_ldflags += -pie
endif
endif

# Where the source and the output lie must not show in a program. The last match wins.
path_maps := $(if $(call if_accepted,-ffile-prefix-map=a=b),\
	$(addprefix -ffile-prefix-map=,$(CURDIR)=. $(SRC)/= $(BUILD)/=build/))

release_cflags = $(hardening_cflags) $(path_maps) $(CFLAGS)
