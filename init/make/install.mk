# make install, its variants and uninstall. All work from two lists: the board's files and the PC's.

# The init systems to install files for: any of systemd, openrc, sysv, busybox, android; or none.
INIT ?= $(if $(CONFIG_ADBD_SYSTEMD),systemd,none)
INSTALL ?= install
# 0 leaves out the files that are for the PC, as an image for a board should.
HOST_TOOL ?= 1

# Each entry is KIND:SOURCE:DESTINATION, and install_KIND below says what becomes of it.
# $(call into,DIRECTORY,KIND,SOURCES) makes entries that keep their names.
into = $(foreach file,$(3),$(2):$(file):$(1)/$(notdir $(file)))
built = $(addprefix $(BUILD)/,$(filter $(1),$(programs.y)))

for_host := $(call into,$(BINDIR),program,$(call built,adb-loopback)) \
	$(call into,$(MANDIR)/man1,text,$(if $(call built,adb-loopback),docs/man/adb-loopback.1)) \
	$(call into,$(DATADIR)/adbd,text,init/51-adbd-host.rules)

installed := $(if $(filter 1,$(HOST_TOOL)),$(for_host)) \
	$(call into,$(SBINDIR),program,$(call built,adbd adbctl)) \
	$(call into,$(LIBEXECDIR)/adbd,program,$(call built,helpers/%)) \
	$(foreach name,$(helper_links),link:android-tools:$(LIBEXECDIR)/adbd/$(name)) \
	$(call into,$(LIBDIR),library,$(addprefix $(BUILD)/,$(libraries.y))) \
	$(call into,$(SYSCONFDIR)/adbd,settings,init/adbd.conf) \
	$(call into,$(MANDIR)/man5,text,docs/man/adbd.conf.5) \
	$(call into,$(MANDIR)/man8,text,docs/man/adbd.8 $(if $(CONFIG_ADBD_CONTROL),docs/man/adbctl.8)) \
	$(call into,$(DATADIR)/adbd,text,init/kernel.config) \
	$(call into,$(DATADIR)/adbd/examples,script,$(if $(CONFIG_ADBD_AUTH),init/examples/auth-hook-button)) \
	$(call into,$(DATADIR)/adbd/examples,script,$(if $(CONFIG_ADBD_USB),$(call sources,init/examples/usb-*-busybox))) \
	$(call into,$(DATADIR)/adbd/examples,text,$(if $(CONFIG_ADBD_USB),$(call sources,init/examples/*.network init/examples/*.rules))) \
	$(if $(CONFIG_ADBD_CONTROL),text:init/completion/adbctl.bash:$(DATADIR)/bash-completion/completions/adbctl) \
	$(if $(CONFIG_ADBD_HELPERS),text:services/helpers/profile.sh:$(SYSCONFDIR)/profile.d/adbd.sh)

init.systemd := $(call into,$(UNITDIR),text,init/service/systemd/adbd.service \
	$(if $(CONFIG_ADBD_TCP),init/service/systemd/adbd.socket) $(if $(CONFIG_ADBD_TLS),init/service/systemd/adbd-tls.socket))
init.openrc := script:init/service/openrc/adbd:$(SYSCONFDIR)/init.d/adbd
init.sysv := script:init/service/sysv/adbd:$(SYSCONFDIR)/init.d/adbd
init.busybox := script:init/service/sysv/adbd:$(SYSCONFDIR)/init.d/S50adbd
# Client libraries run /system/bin/screencap by that path.
init.android := text:init/service/android/adbd.rc:$(SYSCONFDIR)/init/adbd.rc \
	$(call into,$(BINDIR),spare_link,$(if $(CONFIG_ADBD_SCREENCAP),$(LIBEXECDIR)/adbd/screencap))
init.none := $()

installed += $(foreach name,$(INIT),$(init.$(name)))
unknown_init = $(strip $(foreach name,$(INIT),$(if $(filter init.$(name),$(.VARIABLES)),,$(name))))
check_init = $(if $(unknown_init),$(error INIT=$(unknown_init): expected systemd, openrc, sysv, \
	busybox, android or none))$(if $(CONFIG_ADBD_SYSTEMD),,$(if $(filter systemd,$(INIT)),\
	$(error INIT=systemd needs CONFIG_ADBD_SYSTEMD, as the unit waits to be told of readiness)))

# The text files are written with a distribution's paths, so that they can also be used as they are.
relocate = sed -e 's|/usr/sbin/adb|$(SBINDIR)/adb|g; s|/usr/libexec/adbd|$(LIBEXECDIR)/adbd|g' \
	-e 's|/usr/share/adbd|$(DATADIR)/adbd|g; s|/var/lib/adbd|$(LOCALSTATEDIR)/lib/adbd|g' \
	$(if $(CONFIG_ADBD_ANDROID),,-e 's| --android-compat||') \
	-e 's|/etc/\(\(default/\)\{0,1\}adbd\)|$(SYSCONFDIR)/\1|g; s|/run/adbd|$(RUNSTATEDIR)/adbd|g' $(SRC)/$(1)

# By way of a file, since nothing can open /dev/stdin under Yocto's pseudo 1.9.0.
install_relocated = (copy=$$(mktemp) && trap 'rm -f "$$copy"' EXIT && \
	$(relocate) >"$$copy" && $(INSTALL) -m $(3) "$$copy" $(2))

install_program = $(INSTALL) -m 755 $(1) $(2)$(if $(strip_programs), && $(STRIP) $(2))
install_library = $(INSTALL) -m 644 $(1) $(2)$(if $(strip_programs), && $(STRIP) $(2))
install_text = $(call install_relocated,$(1),$(2),644)
install_script = $(call install_relocated,$(1),$(2),755)
install_settings = [ -e $(2) ] || $(install_text)
install_link = ln -sfn $(1) $(2)
install_spare_link = [ -e $(2) ] || [ -L $(2) ] || $(install_link)

field = $(word $(1),$(subst :, ,$(2)))
destination = '$(DESTDIR)$(call field,3,$(1))'

define install_entry
	$(if $(silent),,@echo '  INSTALL' $(destination))
	@umask 022 && mkdir -p '$(DESTDIR)$(dir $(call field,3,$(1)))'
	@$(call install_$(call field,1,$(1)),$(call field,2,$(1)),$(destination))

endef

# keep_KIND succeeds for a file that is no longer ours. Keys and the state directory stay too.
keep_settings = ! $(relocate) | cmp -s - $(2)
keep_spare_link = [ "$$(readlink $(2))" != $(1) ]

define uninstall_entry
	$(if $(filter settings:% spare_link:%,$(1)),@$(call keep_$(call field,1,$(1)),$(call field,2,$(1)),$(destination)) || )rm -f $(destination)

endef

to_build = $(foreach entry,$(filter program:% library:%,$(1)),$(call field,2,$(entry)))

.PHONY: install install-strip install-host uninstall
install-strip: strip_programs := y
install install-strip: $(call to_build,$(installed))
	$(check_init)
	$(if $(filter-out 0 1,$(HOST_TOOL)),$(error HOST_TOOL=$(HOST_TOOL): expected 0 or 1))
	$(foreach entry,$(installed),$(call install_entry,$(entry)))

install-host: $(call to_build,$(for_host))
	$(foreach entry,$(for_host),$(call install_entry,$(entry)))

uninstall:
	$(foreach entry,$(installed),$(call uninstall_entry,$(entry)))
	@rmdir $(foreach directory,$(DATADIR)/adbd/examples $(DATADIR)/adbd $(LIBEXECDIR)/adbd \
		$(SYSCONFDIR)/adbd,'$(DESTDIR)$(directory)') 2>/dev/null || true
