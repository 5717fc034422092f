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

m4_ifndef([PKG_PROG_PKG_CONFIG],
  [m4_fatal([pkg-config is missing. On Debian or Ubuntu: sudo apt-get install pkg-config])])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR
AS_IF([test -z "$PKG_CONFIG"], [VX_MISSING([pkg-config], [pkg-config])])

VX_REQUIRE_MODULE([HDF5], [hdf5], [libhdf5-dev])
VX_REQUIRE_MODULE([NETCDF], [netcdf], [libnetcdf-dev])
VX_REQUIRE_LIBRARY([minc2], [micreate_volume], [minc2.h], [libminc-dev])
VX_REQUIRE_MODULE([OPENBLAS], [openblas], [libopenblas-dev])
VX_REQUIRE_MODULE([LAPACKE], [lapacke], [liblapacke-dev])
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

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
