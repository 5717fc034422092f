ACLOCAL_AMFLAGS = -I m4

# The C library shows only POSIX, so a call that belongs in src/os does not compile elsewhere.
AM_CPPFLAGS = $(OS_CPPFLAGS) -I$(srcdir)/include -I$(srcdir)/src $(DEPS_CFLAGS)

# A multiply is fused with an add only where a kernel says so, which keeps results the same from one
# compiler to the next. Nothing reads errno or the flags after arithmetic.
# `make WERROR=-Werror` turns warnings into errors.
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden -ffp-contract=off -fno-math-errno \
	-fno-trapping-math -Wall -Wextra -Werror=implicit-function-declaration $(WERROR)

bin_PROGRAMS =
EXTRA_PROGRAMS =
CLEANFILES =
EXTRA_DIST = LICENSE README.md quickstart docs tools .clang-format .clang-tidy .flake8

# libcore holds everything. The installed library exports only its public functions; the tests link
# libcore to reach the rest, and the program does so to run from the build folder as it is.
noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(DEPS_LIBS) -lm

lib_LTLIBRARIES = libvoxclust.la
libvoxclust_la_SOURCES =
libvoxclust_la_LIBADD = libcore.la
libvoxclust_la_LDFLAGS = -version-info 1:0:1 -no-undefined
pkginclude_HEADERS = include/voxclust/voxclust.h

include src/os/local.mk
include src/base/local.mk
include src/io/local.mk
include src/kernels/local.mk
include src/volume/local.mk
include src/basis/local.mk
include src/store/local.mk
include src/fit/local.mk
include src/features/local.mk
include src/kmeans/local.mk
include src/gmm/local.mk
include src/search/local.mk
include src/model/local.mk
include src/cluster/local.mk
include src/smooth/local.mk
include src/traces/local.mk
include src/cells/local.mk
include src/assemblies/local.mk
include src/regressors/local.mk
include src/pool/local.mk
include src/report/local.mk
include src/report/page/local.mk
include src/export/local.mk
include src/phantom/local.mk
include src/api/local.mk
include src/cli/local.mk
include src/mpi/local.mk
include man/local.mk
include tests/local.mk
include tests/faults/local.mk
include packaging.mk

# The format, the linters, and the compiler's strict warnings as errors.
lint:
	@cd $(srcdir) && CC='$(CC)' tools/lint $(DEFS) -I$(abs_builddir) $(OS_CPPFLAGS) -Iinclude -Isrc \
		$(DEPS_CFLAGS) $(MPI_CFLAGS)

.PHONY: lint
