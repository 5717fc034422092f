libcore_la_SOURCES += \
	src/volume/batch.c \
	src/volume/cdf.c \
	src/volume/cdf.h \
	src/volume/dataset.c \
	src/volume/filters.c \
	src/volume/filters.h \
	src/volume/flat.c \
	src/volume/format.h \
	src/volume/geometry.c \
	src/volume/geometry.h \
	src/volume/h5.c \
	src/volume/h5.h \
	src/volume/minc.c \
	src/volume/minc.h \
	src/volume/minc1.c \
	src/volume/minc2.c \
	src/volume/raw.c \
	src/volume/selection.c \
	src/volume/selection.h \
	src/volume/stream.c \
	src/volume/volume.c \
	src/volume/volume.h \
	src/volume/writer.c \
	src/volume/writer.h
