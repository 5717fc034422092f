libcore_la_SOURCES += \
	src/phantom/anatomy.c \
	src/phantom/anatomy.h \
	src/phantom/phantom.c \
	src/phantom/phantom.h \
	src/phantom/scene.c \
	src/phantom/scene.h \
	src/phantom/simulate.c \
	src/phantom/simulate.h \
	src/phantom/study.c \
	src/phantom/study.h
