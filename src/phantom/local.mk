libcore_la_SOURCES += \
	src/phantom/anatomy.c \
	src/phantom/anatomy.h \
	src/phantom/phantom.c \
	src/phantom/phantom.h \
	src/phantom/simulate.c \
	src/phantom/simulate.h
