adbd.src.$(CONFIG_ADBD_JDWP) += $(call sources,jdwp/*.c)

# The transport needs a JDK's headers, which suit any architecture, and none of its libraries.
JDK_INCLUDE ?= $(patsubst %/jdwpTransport.h,%,$(firstword $(wildcard $(addsuffix \
	/include/jdwpTransport.h,$(JAVA_HOME) /usr/lib/jvm/default-java /usr/lib/jvm/*))))

ifneq ($(and $(CONFIG_ADBD_JDWP_TRANSPORT),$(JDK_INCLUDE)),)
jdk_flags := -isystem $(JDK_INCLUDE) -isystem $(JDK_INCLUDE)/linux
extra_include_flags += $(jdk_flags)
dt_adb_sources := $(call sources,jdwp/openjdk/*.c) jdwp/protobuf.c \
	$(addprefix adbd/base/,address.c buffer.c io.c text.c)

libraries.y += libdt_adb.so
all: $(BUILD)/libdt_adb.so

$(BUILD)/libdt_adb.so: $(BUILD)/compile.flags $(BUILD)/link.flags $(addprefix $(SRC)/,\
		$(dt_adb_sources) $(call sources,jdwp/*.h jdwp/openjdk/*.h adbd/base/*.h))
	$(call say,LINK)$(CC) $(project_cflags) $(jdk_flags) $(CPPFLAGS) \
		$(filter-out -fPIE -pie -static%,$(release_cflags) $(project_ldflags) $(LDFLAGS)) \
		-fPIC -fvisibility=hidden -pthread -shared -Wl,-z,defs -o $@ $(filter %.c,$^)
endif
