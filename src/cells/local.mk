libcore_la_SOURCES += \
	src/cells/cells.c \
	src/cells/cells.h \
	src/cells/find.h \
	src/cells/traces.c \
	src/cells/traces.h
