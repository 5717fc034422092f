# What is installed beside the program and the library, and what goes into a release.

# Apple's linker has no versions of symbols. There, visibility alone limits the exports.
if !DARWIN
libvoxclust_la_LDFLAGS += -Wl,--version-script=$(srcdir)/src/api/voxclust.map
endif
EXTRA_libvoxclust_la_DEPENDENCIES = src/api/voxclust.map

# Made here and not by configure, which would leave ${prefix} and the like unexpanded.
pkgconfig_DATA = voxclust.pc
CLEANFILES += voxclust.pc
voxclust.pc: src/api/voxclust.pc.in Makefile
	$(AM_V_GEN)sed -e 's|@prefix[@]|$(prefix)|' -e 's|@libdir[@]|$(libdir)|' \
		-e 's|@includedir[@]|$(includedir)|' -e 's|@VERSION[@]|$(VERSION)|' \
		$(srcdir)/src/api/voxclust.pc.in >$@

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = completion/voxclust

examplesdir = $(docdir)/examples
dist_examples_DATA = examples/populations.c

EXTRA_DIST += debian r src/api/voxclust.map src/api/voxclust.pc.in tests/install

# Whole folders are distributed, so what was built inside them must be taken out again.
dist-hook:
	find $(distdir) -type d -exec chmod u+w {} +
	find $(distdir) -name __pycache__ -prune -exec rm -r {} +
	cd $(distdir)/r && ./cleanup
	cd $(distdir)/debian && rm -rf $$(cat $(abs_srcdir)/debian/.gitignore)

uninstall-hook:
	for folder in '$(pkgincludedir)' '$(pkgdatadir)' '$(docdir)'; do \
		test ! -d "$(DESTDIR)$$folder" || find "$(DESTDIR)$$folder" -type d -empty -delete; \
	done

# Debian's packages, built from the tarball in the folder deb.
deb: dist
	rm -rf deb && mkdir deb
	cp $(distdir).tar.gz deb/$(PACKAGE)_$(VERSION).orig.tar.gz
	tar -xzf $(distdir).tar.gz -C deb
	cd deb/$(distdir) && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage --no-sign

# One tarball that runs from any folder, with nothing installed.
bundle_name = $(PACKAGE)-$(VERSION)-linux-$(host_cpu)
bundle: voxclust
	rm -rf $(bundle_name)
	$(MAKE) DESTDIR=$(bundle_name) datadir=/share mandir=/share/man install-man1 install-man5 \
		install-man7 install-dist_completionDATA install-dist_jobsDATA install-dist_jobsSCRIPTS \
		>/dev/null
	$(MKDIR_P) $(bundle_name)/libexec
	$(STRIP) -o $(bundle_name)/libexec/voxclust voxclust
	$(srcdir)/tools/bundle $(bundle_name) "$$($(PKG_CONFIG) --variable=PluginDir hdf5)"
	rm -rf $(bundle_name)

clean-local:
	rm -rf deb $(bundle_name) $(bundle_name).tar.gz

.PHONY: deb bundle
