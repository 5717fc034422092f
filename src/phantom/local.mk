libcore_la_SOURCES += \
	src/phantom/activity.c \
	src/phantom/activity.h \
	src/phantom/anatomy.c \
	src/phantom/anatomy.h \
	src/phantom/artefacts.c \
	src/phantom/artefacts.h \
	src/phantom/canvas.c \
	src/phantom/canvas.h \
	src/phantom/lattice.c \
	src/phantom/lattice.h \
	src/phantom/options.c \
	src/phantom/options.h \
	src/phantom/phantom.c \
	src/phantom/phantom.h \
	src/phantom/scene.c \
	src/phantom/scene.h \
	src/phantom/simulate.c \
	src/phantom/simulate.h \
	src/phantom/somata.c \
	src/phantom/somata.h \
	src/phantom/study.c \
	src/phantom/study.h \
	src/phantom/tissue.c \
	src/phantom/tissue.h
