libcore_la_SOURCES += \
	src/regressors/discoveries.c \
	src/regressors/discoveries.h \
	src/regressors/events.c \
	src/regressors/events.h \
	src/regressors/frames.c \
	src/regressors/frames.h \
	src/regressors/regressors.c \
	src/regressors/regressors.h \
	src/regressors/responses.c \
	src/regressors/responses.h \
	src/regressors/shifts.c \
	src/regressors/shifts.h \
	src/regressors/table.c \
	src/regressors/table.h \
	src/regressors/trials.c \
	src/regressors/trials.h
