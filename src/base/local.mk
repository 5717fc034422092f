libcore_la_SOURCES += \
	src/base/blas.c \
	src/base/blas.h \
	src/base/communicator.h \
	src/base/context.c \
	src/base/context.h \
	src/base/eigen.c \
	src/base/eigen.h \
	src/base/keyword.c \
	src/base/keyword.h \
	src/base/mapreduce.c \
	src/base/mapreduce.h \
	src/base/memory.c \
	src/base/memory.h \
	src/base/parallel.c \
	src/base/parallel.h \
	src/base/random.c \
	src/base/random.h \
	src/base/select.c \
	src/base/select.h \
	src/base/sizes.h \
	src/base/sort.c \
	src/base/sort.h \
	src/base/text.c \
	src/base/text.h \
	src/base/vector.c \
	src/base/vector.h
