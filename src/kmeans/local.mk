libcore_la_SOURCES += \
	src/kmeans/assignments.c \
	src/kmeans/assignments.h \
	src/kmeans/partition.c \
	src/kmeans/partition.h \
	src/kmeans/pruning.c \
	src/kmeans/pruning.h \
	src/kmeans/refine.c \
	src/kmeans/refine.h \
	src/kmeans/tclust.c \
	src/kmeans/tclust.h
