libcore_la_SOURCES += \
	src/cluster/assign.c \
	src/cluster/assign.h \
	src/cluster/cluster.c \
	src/cluster/cluster.h \
	src/cluster/clustering.c \
	src/cluster/clustering.h \
	src/cluster/describe.c \
	src/cluster/describe.h \
	src/cluster/estimator.c \
	src/cluster/estimator.h \
	src/cluster/labels.c \
	src/cluster/labels.h \
	src/cluster/means.c \
	src/cluster/means.h \
	src/cluster/method.h \
	src/cluster/method_gmm.c \
	src/cluster/method_kmeans.c
