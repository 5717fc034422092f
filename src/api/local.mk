libcore_la_SOURCES += \
	src/api/arrays.c \
	src/api/call.c \
	src/api/call.h \
	src/api/info.c \
	src/api/matrix.c \
	src/api/report.c \
	src/api/result.c \
	src/api/result.h \
	src/api/saved.c \
	src/api/smooth.c \
	src/api/stages.c \
	src/api/strided.c \
	src/api/strided.h \
	src/api/tools.c
