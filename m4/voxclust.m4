# VX_MISSING(WHAT, PACKAGE)
# Notes that something is missing. VX_REPORT_MISSING then names all the packages at once.
AC_DEFUN([VX_MISSING], [vx_missing="$vx_missing $1"; vx_packages="$vx_packages $2"])

AC_DEFUN([VX_REPORT_MISSING],
  [AS_IF([test -n "$vx_missing"],
    [AC_MSG_ERROR([not found:$vx_missing
On Debian or Ubuntu: sudo apt-get install$vx_packages
For other systems, see docs/install.md])])])

# VX_REQUIRE_MODULE(PREFIX, PKG-CONFIG-MODULE, PACKAGE)
# Adds a library to DEPS_CFLAGS and DEPS_LIBS. Its headers count as system headers, so that our
# warnings do not apply to them.
AC_DEFUN([VX_REQUIRE_MODULE],
  [PKG_CHECK_MODULES([$1], [$2],
    [DEPS_CFLAGS="$DEPS_CFLAGS `echo " $$1_CFLAGS" | sed 's/ -I/ -isystem /g'`"
     DEPS_LIBS="$DEPS_LIBS $$1_LIBS"],
    [VX_MISSING([$2], [$3])])])

# VX_REQUIRE_LIBRARY(LIBRARY, FUNCTION, HEADER, PACKAGE)
# The same for a library that has no pkg-config file.
AC_DEFUN([VX_REQUIRE_LIBRARY],
  [vx_saved_CPPFLAGS=$CPPFLAGS
   CPPFLAGS="$CPPFLAGS $DEPS_CFLAGS"
   AC_CHECK_HEADER([$3],
     [AC_CHECK_LIB([$1], [$2], [DEPS_LIBS="-l$1 $DEPS_LIBS"], [VX_MISSING([lib$1], [$4])],
       [$DEPS_LIBS])],
     [VX_MISSING([lib$1], [$4])])
   CPPFLAGS=$vx_saved_CPPFLAGS])
