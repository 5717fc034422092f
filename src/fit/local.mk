libcore_la_SOURCES += \
	src/fit/apart.c \
	src/fit/apart.h \
	src/fit/background.c \
	src/fit/background.h \
	src/fit/crew.c \
	src/fit/crew.h \
	src/fit/fit.c \
	src/fit/fit.h \
	src/fit/holes.c \
	src/fit/holes.h \
	src/fit/job.h \
	src/fit/margins.c \
	src/fit/margins.h \
	src/fit/planes.c \
	src/fit/planes.h \
	src/fit/project.c \
	src/fit/project.h \
	src/fit/schedule.c \
	src/fit/schedule.h \
	src/fit/share.c \
	src/fit/share.h \
	src/fit/solve.c \
	src/fit/solve.h \
	src/fit/state.h \
	src/fit/together.c \
	src/fit/together.h
