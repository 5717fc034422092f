libcore_la_SOURCES += \
	src/report/bands.c \
	src/report/bands.h \
	src/report/cell_tables.c \
	src/report/cell_tables.h \
	src/report/cells.c \
	src/report/cells.h \
	src/report/clusters.c \
	src/report/clusters.h \
	src/report/contents.h \
	src/report/outputs.c \
	src/report/outputs.h \
	src/report/ownership.c \
	src/report/ownership.h \
	src/report/pooled.c \
	src/report/pooled.h \
	src/report/pooled_tables.c \
	src/report/pooled_tables.h \
	src/report/response_tables.c \
	src/report/response_tables.h \
	src/report/results.c \
	src/report/results.h \
	src/report/tables.c \
	src/report/tables.h \
	src/report/volumes.c \
	src/report/volumes.h
