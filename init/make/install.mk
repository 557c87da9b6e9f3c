# make install, install-strip and uninstall. All three work from one list.

# The init systems to install files for: any of systemd, openrc, sysv, busybox, android; or none.
INIT ?= $(if $(CONFIG_ADBD_SYSTEMD),systemd,none)
INSTALL ?= install

# Each entry is KIND:SOURCE:DESTINATION, and install_KIND below says what becomes of it.
# $(call into,DIRECTORY,KIND,SOURCES) makes entries that keep their names.
into = $(foreach file,$(3),$(2):$(file):$(1)/$(notdir $(file)))
built = $(addprefix $(BUILD)/,$(filter $(1),$(programs.y)))

installed := $(call into,$(SBINDIR),program,$(call built,adbd adbctl)) \
	$(call into,$(BINDIR),program,$(call built,adb-loopback)) \
	$(call into,$(LIBEXECDIR)/adbd,program,$(call built,helpers/%)) \
	$(call into,$(LIBEXECDIR)/adbd,script,$(addprefix services/helpers/bin/,$(filter-out %.awk,$(helper_scripts)))) \
	$(call into,$(LIBEXECDIR)/adbd,text,$(addprefix services/helpers/bin/,$(filter %.awk,$(helper_scripts)))) \
	$(call into,$(LIBDIR),library,$(addprefix $(BUILD)/,$(libraries.y))) \
	$(call into,$(SYSCONFDIR)/adbd,settings,init/adbd.conf) \
	$(call into,$(MANDIR)/man5,text,docs/man/adbd.conf.5) \
	$(call into,$(MANDIR)/man8,text,docs/man/adbd.8 $(if $(CONFIG_ADBD_CONTROL),docs/man/adbctl.8)) \
	$(call into,$(MANDIR)/man1,text,$(if $(CONFIG_ADBD_LOOPBACK),docs/man/adb-loopback.1)) \
	$(call into,$(DATADIR)/adbd,text,init/kernel.config init/51-adbd-host.rules) \
	$(call into,$(DATADIR)/adbd/examples,script,$(if $(CONFIG_ADBD_AUTH),$(call sources,init/examples/*))) \
	$(if $(CONFIG_ADBD_CONTROL),text:init/completion/adbctl.bash:$(DATADIR)/bash-completion/completions/adbctl) \
	$(if $(CONFIG_ADBD_HELPERS),text:services/helpers/profile.sh:$(SYSCONFDIR)/profile.d/adbd.sh)

init.systemd := $(call into,$(UNITDIR),text,init/systemd/adbd.service \
	$(if $(CONFIG_ADBD_TCP),init/systemd/adbd.socket) $(if $(CONFIG_ADBD_TLS),init/systemd/adbd-tls.socket))
init.openrc := script:init/openrc/adbd:$(SYSCONFDIR)/init.d/adbd
init.sysv := script:init/sysv/adbd:$(SYSCONFDIR)/init.d/adbd
init.busybox := script:init/sysv/adbd:$(SYSCONFDIR)/init.d/S50adbd
init.android := text:init/android/adbd.rc:$(SYSCONFDIR)/init/adbd.rc
init.none := $()

installed += $(foreach name,$(INIT),$(init.$(name)))
unknown_init = $(strip $(foreach name,$(INIT),$(if $(filter init.$(name),$(.VARIABLES)),,$(name))))
check_init = $(if $(unknown_init),$(error INIT=$(unknown_init): expected systemd, openrc, sysv, \
	busybox, android or none))$(if $(CONFIG_ADBD_SYSTEMD),,$(if $(filter systemd,$(INIT)),\
	$(error INIT=systemd needs CONFIG_ADBD_SYSTEMD, as the unit waits to be told of readiness)))

# The text files are written with a distribution's paths, so that they can also be used as they are.
relocate = sed -e 's|/usr/sbin/adb|$(SBINDIR)/adb|g; s|/usr/libexec/adbd|$(LIBEXECDIR)/adbd|g' \
	-e 's|/usr/share/adbd|$(DATADIR)/adbd|g; s|/var/lib/adbd|$(LOCALSTATEDIR)/lib/adbd|g' \
	-e 's|/etc/\(\(default/\)\{0,1\}adbd\)|$(SYSCONFDIR)/\1|g; s|/run/adbd|$(RUNSTATEDIR)/adbd|g' $(SRC)/$(1)

install_program = $(INSTALL) -m 755 $(1) $(2)$(if $(strip_programs), && $(STRIP) $(2))
install_library = $(INSTALL) -m 644 $(1) $(2)$(if $(strip_programs), && $(STRIP) $(2))
install_text = $(relocate) | $(INSTALL) -m 644 /dev/stdin $(2)
install_script = $(relocate) | $(INSTALL) -m 755 /dev/stdin $(2)
install_settings = [ -e $(2) ] || $(install_text)

field = $(word $(1),$(subst :, ,$(2)))
destination = '$(DESTDIR)$(call field,3,$(1))'

define install_entry
	$(if $(silent),,@echo '  INSTALL' $(destination))
	@umask 022 && mkdir -p '$(DESTDIR)$(dir $(call field,3,$(1)))'
	@$(call install_$(call field,1,$(1)),$(call field,2,$(1)),$(destination))

endef

# Settings that someone has changed stay, as do keys and the state directory.
define uninstall_entry
	$(if $(filter settings:%,$(1)),@! $(call relocate,$(call field,2,$(1))) | cmp -s - $(destination) || )rm -f $(destination)

endef

.PHONY: install install-strip uninstall
install-strip: strip_programs := y
install install-strip: $(foreach entry,$(filter program:% library:%,$(installed)),$(call field,2,$(entry)))
	$(check_init)
	$(foreach entry,$(installed),$(call install_entry,$(entry)))

uninstall:
	$(foreach entry,$(installed),$(call uninstall_entry,$(entry)))
	@rmdir $(foreach directory,$(DATADIR)/adbd/examples $(DATADIR)/adbd $(LIBEXECDIR)/adbd \
		$(SYSCONFDIR)/adbd,'$(DESTDIR)$(directory)') 2>/dev/null || true
