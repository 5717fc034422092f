libcore_la_SOURCES += \
	src/api/call.c \
	src/api/call.h \
	src/api/info.c \
	src/api/smooth.c \
	src/api/stages.c \
	src/api/tools.c
