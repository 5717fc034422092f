libcore_la_SOURCES += \
	src/traces/adder.c \
	src/traces/adder.h \
	src/traces/baseline.c \
	src/traces/baseline.h \
	src/traces/clean.c \
	src/traces/clean.h \
	src/traces/job.c \
	src/traces/job.h \
	src/traces/regions.c \
	src/traces/regions.h \
	src/traces/sums.c \
	src/traces/sums.h \
	src/traces/traces.c \
	src/traces/traces.h
