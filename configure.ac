AC_PREREQ([2.69])
AC_INIT([voxclust], [1.1.0])
AC_CONFIG_SRCDIR([include/voxclust/voxclust.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
# The kernels rely on the unrolling and vectorising of -O3.
CFLAGS=`echo "$CFLAGS" | sed 's/-O2/-O3/'`
LT_INIT([disable-static])

AC_ARG_ENABLE([portable],
  [AS_HELP_STRING([--enable-portable],
    [use POSIX calls in place of those of Linux @<:@the default on other systems@:>@])],
  [], [AS_CASE([$host_os], [linux*], [enable_portable=no], [enable_portable=yes])])
AC_SUBST([enable_portable])
AM_CONDITIONAL([PORTABLE], [test "$enable_portable" = yes])

# The headers of macOS keep POSIX's locales in xlocale.h. Those of the BSDs show all by default, and
# would hide what src/os needs if they were asked for a standard.
AS_CASE([$host_os],
  [linux*], [OS_CPPFLAGS=-D_XOPEN_SOURCE=700],
  [darwin*], [OS_CPPFLAGS='-include xlocale.h' vx_darwin=yes])
AC_SUBST([OS_CPPFLAGS])
AM_CONDITIONAL([DARWIN], [test "$vx_darwin" = yes])
AC_SEARCH_LIBS([dlsym], [dl])
AC_SEARCH_LIBS([iconv_open], [iconv])

m4_ifndef([PKG_PROG_PKG_CONFIG],
  [m4_fatal([pkg-config is missing. On Debian or Ubuntu: sudo apt-get install pkg-config])])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR
AS_IF([test -z "$PKG_CONFIG"], [VX_MISSING([pkg-config], [pkg-config])])

VX_REQUIRE_MODULE([HDF5], [hdf5], [libhdf5-dev])
# HDF5 2 gave this function another argument, and keeps the old one on request.
DEPS_CFLAGS="$DEPS_CFLAGS -DH5Dread_chunk_vers=1"
VX_REQUIRE_MODULE([NETCDF], [netcdf], [libnetcdf-dev])
VX_REQUIRE_LIBRARY([minc2], [micreate_volume], [minc2.h], [libminc-dev])
VX_REQUIRE_MODULE([OPENBLAS], [openblas], [libopenblas-dev])
# Debian ships LAPACKE apart. Homebrew's OpenBLAS holds it.
AC_CHECK_LIB([openblas], [LAPACKE_dsyevd], [:],
  [VX_REQUIRE_MODULE([LAPACKE], [lapacke], [liblapacke-dev])], [$OPENBLAS_LIBS])
VX_REQUIRE_MODULE([LZ4], [liblz4], [liblz4-dev])
VX_REQUIRE_MODULE([ISAL], [libisal], [libisal-dev])
VX_REQUIRE_MODULE([JANSSON], [jansson], [libjansson-dev])
VX_REQUIRE_MODULE([TIFF], [libtiff-4], [libtiff-dev])
VX_REQUIRE_MODULE([EXPAT], [expat], [libexpat1-dev])
VX_REQUIRE_MODULE([BLOSC], [blosc], [libblosc-dev])
VX_REQUIRE_MODULE([ZSTD], [libzstd], [libzstd-dev])
VX_REQUIRE_MODULE([PNG], [libpng], [libpng-dev])
VX_REQUIRE_MODULE([ZLIB], [zlib], [zlib1g-dev])
# libnifti2's headers include each other as if their folder were on the path.
for vx_folder in /usr/local/include/nifti /usr/include/nifti; do
  AS_IF([test -d $vx_folder], [DEPS_CFLAGS="$DEPS_CFLAGS -isystem $vx_folder"])
done
VX_REQUIRE_LIBRARY([nifti2], [nifti_image_read], [nifti2_io.h], [libnifti2-dev])
VX_REPORT_MISSING
AC_SUBST([DEPS_CFLAGS])
AC_SUBST([DEPS_LIBS])

PKG_CHECK_MODULES([CHECK], [check], [have_check=yes],
  [AC_MSG_WARN([make check needs Check. On Debian or Ubuntu: sudo apt-get install check])])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

# The end-to-end tests use Debian's Python packages, which another Python on the path would not see.
AC_PATH_PROG([PYTHON], [python3], [python3], [/usr/bin$PATH_SEPARATOR$PATH])

PKG_CHECK_MODULES([MPI], [ompi], [have_mpi=yes],
  [AC_MSG_NOTICE([voxclust-mpi will not be built. For it: sudo apt-get install libopenmpi-dev])])
MPI_CFLAGS=`echo " $MPI_CFLAGS" | sed 's/ -I/ -isystem /g'`
AM_CONDITIONAL([HAVE_MPI], [test "$have_mpi" = yes])

AM_CONDITIONAL([X86_64], [test "$host_cpu" = x86_64])
AM_CONDITIONAL([ARM64], [test "$host_cpu" = aarch64 || test "$host_cpu" = arm64])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
