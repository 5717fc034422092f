libcore_la_SOURCES += \
	src/regressors/regressors.c \
	src/regressors/regressors.h \
	src/regressors/table.c \
	src/regressors/table.h
