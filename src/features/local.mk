libcore_la_SOURCES += \
	src/features/blocks.c \
	src/features/blocks.h \
	src/features/features.c \
	src/features/features.h \
	src/features/floor.c \
	src/features/floor.h \
	src/features/metric.c \
	src/features/metric.h \
	src/features/normalise.c \
	src/features/normalise.h \
	src/features/nullspace.c \
	src/features/nullspace.h \
	src/features/points.h \
	src/features/sample.c \
	src/features/sample.h
