# What is handed to others: make manual, make dist, make deb and make tiny.

.PHONY: manual dist deb tiny

# Renews the lists of settings in the man pages and init/adbd.conf. They are kept in git, so that
# no other build needs Python or has to run the daemon. The recovery build has settings of its own.
manual: $(BUILD)/adbd
	+@$(recovery_make) $(BUILD)/recovery/adbd
	$(SRC)/docs/man/generate.py $(SRC) $(BUILD) $(BUILD)/recovery

dist_name := adbd-linux-$(VERSION)
tarball := $(BUILD)/$(dist_name).tar.gz

# Outside a clone, this is an unpacked tarball, all of whose files have the release's time.
in_git := $(wildcard $(SRC)/.git)
list_sources = $(if $(in_git),git ls-files -z,find . \( -path ./build -o -path ./$(BUILD) -o \
	-name '.config*' -o -name __pycache__ -o -name .mypy_cache \) -prune -o ! -type d -printf '%P\0')
release_time = $(or $(SOURCE_DATE_EPOCH),$(shell cd $(SRC) && \
	$(if $(in_git),git log -1 --format=%ct,stat -c %Y Makefile)))

dist:
	@mkdir -p $(BUILD)
	@(cd $(SRC) && $(list_sources)) >$(BUILD)/dist.files || \
		{ echo "make $@ cannot list the source files. In a clone, that needs git." >&2; exit 1; }
	cd $(SRC) && LC_ALL=C sort -z $(abspath $(BUILD))/dist.files | \
		tar -cf $(abspath $(tarball)) -I 'gzip -9n' \
		--format=ustar --owner=0 --group=0 --numeric-owner --mode=go=rX,u+rw \
		--mtime=@$(release_time) --transform='s|^|$(dist_name)/|S' --null -T -

# Built from the tarball, so that debhelper writes nothing into the source tree. It must not
# inherit this make's variables, such as BUILD.
DEB_VERSION ?= $(VERSION)
DEB_FLAGS ?=
deb_tree := $(BUILD)/deb/$(dist_name)

deb: dist
	@command -v dh >/dev/null || { echo "make deb needs debhelper and dpkg-dev." >&2; exit 1; }
	rm -rf $(BUILD)/deb
	mkdir -p $(BUILD)/deb
	tar -xf $(tarball) -C $(BUILD)/deb
	cp -R $(deb_tree)/init/debian $(deb_tree)/debian
	printf 'adbd-linux (%s) unstable; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' \
		$(DEB_VERSION) $(VERSION) "$$(sed -n 's/^Maintainer: //p' $(deb_tree)/debian/control)" \
		"$$(date -uRd @$(release_time))" >$(deb_tree)/debian/changelog
	$(if $(wildcard $(KCONFIG_CONFIG)),cp $(KCONFIG_CONFIG) $(deb_tree)/.config)
	cd $(deb_tree) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u KCONFIG_CONFIG \
		dpkg-buildpackage --build=binary --no-sign $(DEB_FLAGS)
	@ls $(BUILD)/deb/adbd-linux_*.deb

# musl-gcc sees only musl's own files, so it is lent the kernel's headers and libaio. A toolchain
# that was made for musl needs none of this, only tiny_defconfig and -static.
TINY_CC ?= musl-gcc
TINY_STATIC ?= 1
tiny_linkage.0 := -Wl,--hash-style=gnu
tiny_linkage.1 := -static
TINY_LDFLAGS ?= $(tiny_linkage.$(TINY_STATIC)) $(small_ldflags) -s
tiny := $(BUILD)/tiny

$(tiny)/borrowed:
	mkdir -p $@
	ln -s $(addprefix /usr/include/,linux asm-generic libaio.h) \
		$(firstword $(wildcard /usr/include/$(shell cc -print-multiarch)/asm /usr/include/asm)) \
		$(shell cc -print-file-name=libaio.a) $@

tiny: | $(tiny)/borrowed
	+@$(MAKE) --no-print-directory -f $(SRC)/Makefile BUILD=$(tiny) CC='$(TINY_CC)' \
		KCONFIG_CONFIG=$(SRC)/init/configs/tiny_defconfig CPPFLAGS='-isystem $(tiny)/borrowed' \
		LDFLAGS='$(TINY_LDFLAGS) -L$(tiny)/borrowed' $(TINY_GOAL)
	@wc -c $(tiny)/adbd
