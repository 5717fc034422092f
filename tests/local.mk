# tests/unit holds Check suites, which call the library's insides. tests/system holds pytest
# modules, which run the real program as a user would.
EXTRA_DIST += tests/reference tests/system tests/bench tests/portable

if HAVE_CHECK
check_PROGRAMS = unit-tests
endif
unit_tests_CFLAGS = $(AM_CFLAGS) $(CHECK_CFLAGS)
unit_tests_LDADD = libcore.la $(CHECK_LIBS)
unit_tests_SOURCES = \
	tests/unit/arrays.c \
	tests/unit/assemblies.c \
	tests/unit/basis.c \
	tests/unit/cell_results.c \
	tests/unit/context.c \
	tests/unit/kernels.c \
	tests/unit/main.c \
	tests/unit/readers.c \
	tests/unit/scalar.c \
	tests/unit/scalar.h \
	tests/unit/slope.c \
	tests/unit/store.c \
	tests/unit/support.c \
	tests/unit/support.h \
	tests/unit/table.c \
	tests/unit/tclust.c \
	tests/unit/text.c \
	tests/unit/tiling.c \
	tests/unit/mapreduce.c
if !PORTABLE
unit_tests_SOURCES += tests/unit/cgroup.c tests/unit/direct.c
endif

TEST_ENVIRONMENT = VOXCLUST_SOURCE='$(abs_srcdir)' VOXCLUST_BUILD='$(abs_builddir)' \
	VOXCLUST_PORTABLE='$(enable_portable)'

check-unit: unit-tests
	$(TEST_ENVIRONMENT) ./unit-tests
if PORTABLE
	@echo 'SKIPPED cgroups and direct reads: the portable build has neither'
endif

# For example: make check-system PYTEST_FLAGS='-k pipe -x'
# Two workers more than the cores fill the time that tests spend waiting.
PYTEST_FLAGS = -n $$(($$(nproc) + 2))
check-system: all $(other_side)
	$(TEST_ENVIRONMENT) $(PYTHON) -m pytest -q -rs -p no:cacheprovider $(PYTEST_FLAGS) \
		$(srcdir)/tests/system

# The program's own objects with the POSIX side. That comes first, so the linker has no use for the
# Linux side in libcore.
if !PORTABLE
EXTRA_PROGRAMS += voxclust-posix
CLEANFILES += voxclust-posix
voxclust_posix_SOURCES = $(voxclust_SOURCES)
voxclust_posix_LDADD = src/os/posix.lo libcore.la
other_side = voxclust-posix
endif

check-local: unit-tests fault-tools
	@$(MAKE) check-unit
	@$(MAKE) check-system

# All that CI does, and all that it leaves out for want of time.
check-thorough:
	VOXCLUST_THOROUGH=1 $(MAKE) check
	VOXCLUST_THOROUGH=1 $(MAKE) lint
	VOXCLUST_THOROUGH=1 MAKEFLAGS= $(srcdir)/tests/sanitize address
	VOXCLUST_THOROUGH=1 MAKEFLAGS= $(srcdir)/tests/sanitize thread
	VOXCLUST_LINUX='$(abs_builddir)/voxclust' MAKEFLAGS= $(srcdir)/tests/portable

.PHONY: check-unit check-system check-thorough

EXTRA_PROGRAMS += bench-limits bench-inflate
CLEANFILES += bench-limits bench-inflate
bench_inflate_SOURCES = tests/bench/inflate.c
bench_inflate_LDADD = libcore.la
bench_limits_SOURCES = tests/bench/limits.c
bench_limits_LDADD = libcore.la

bench: all
	$(TEST_ENVIRONMENT) $(srcdir)/tests/bench/run $(BENCHMARKS)

.PHONY: bench
