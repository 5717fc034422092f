libcore_la_SOURCES += \
	src/report/regressors.c \
	src/report/regressors.h \
	src/report/traces.c \
	src/report/traces.h

dist_man_MANS += man/voxclust-simulate.1
