libcore_la_SOURCES += \
	src/kernels/kernels.c \
	src/kernels/kernels.h \
	src/kernels/loops.h \
	src/kernels/plain.c \
	src/kernels/vector.h

if ARM64
libcore_la_SOURCES += src/kernels/neon.c
endif

# Only these two files are built for a wider instruction set, and they run only where it exists.
if X86_64
noinst_LTLIBRARIES += libavx2.la libavx512.la
libavx2_la_SOURCES = src/kernels/avx2.c
libavx2_la_CFLAGS = $(AM_CFLAGS) -mavx2 -mfma
libavx512_la_SOURCES = src/kernels/avx512.c
libavx512_la_CFLAGS = $(AM_CFLAGS) -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma
libcore_la_LIBADD += libavx2.la libavx512.la
endif
