# What is installed beside the program and the library, and what goes into a release.

libcore_la_SOURCES += \
	src/api/arrays.c \
	src/api/matrix.c \
	src/api/result.c \
	src/api/result.h \
	src/api/saved.c \
	src/api/view.c \
	src/api/view.h \
	src/cluster/span.c \
	src/cluster/span.h
pkginclude_HEADERS += include/voxclust/arrays.h
unit_tests_SOURCES += tests/unit/arrays.c

libvoxclust_la_LDFLAGS += -Wl,--version-script=$(srcdir)/src/api/voxclust.map
EXTRA_libvoxclust_la_DEPENDENCIES = src/api/voxclust.map

# Made here and not by configure, which would leave ${prefix} and the like unexpanded.
pkgconfig_DATA = voxclust.pc
CLEANFILES += voxclust.pc
voxclust.pc: src/api/voxclust.pc.in Makefile
	$(AM_V_GEN)sed -e 's|@prefix[@]|$(prefix)|' -e 's|@libdir[@]|$(libdir)|' \
		-e 's|@includedir[@]|$(includedir)|' -e 's|@VERSION[@]|$(VERSION)|' \
		$(srcdir)/src/api/voxclust.pc.in >$@

EXTRA_DIST += src/api/voxclust.map src/api/voxclust.pc.in
