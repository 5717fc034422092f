libcore_la_SOURCES += \
	src/report/covariances.c \
	src/report/covariances.h \
	src/report/model.c \
	src/report/model.h \
	src/report/ownership.c \
	src/report/ownership.h \
	src/report/regressors.c \
	src/report/regressors.h \
	src/report/results.c \
	src/report/results.h \
	src/report/saved.c \
	src/report/saved.h \
	src/report/tables.c \
	src/report/tables.h \
	src/report/traces.c \
	src/report/traces.h \
	src/report/volumes.c \
	src/report/volumes.h
