libcore_la_SOURCES += \
	src/api/arrays.c \
	src/api/call.c \
	src/api/call.h \
	src/api/cells.c \
	src/api/cluster.c \
	src/api/diameter.c \
	src/api/diameter.h \
	src/api/export.c \
	src/api/fit.c \
	src/api/info.c \
	src/api/matrix.c \
	src/api/open.c \
	src/api/pipeline.c \
	src/api/pipeline.h \
	src/api/pool.c \
	src/api/report.c \
	src/api/result.c \
	src/api/result.h \
	src/api/smooth.c \
	src/api/strided.c \
	src/api/strided.h \
	src/api/tools.c \
	src/api/traces.c
