libcore_la_SOURCES += \
	src/report/agreement.c \
	src/report/agreement.h \
	src/report/model.c \
	src/report/model.h \
	src/report/results.c \
	src/report/results.h \
	src/report/tables.c \
	src/report/tables.h \
	src/report/volumes.c \
	src/report/volumes.h
