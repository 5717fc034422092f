libcore_la_SOURCES += \
	src/base/lines.c \
	src/base/lines.h \
	src/base/table.c \
	src/base/table.h

unit_tests_SOURCES += \
	tests/unit/readers.c \
	tests/unit/table.c

dist_man_MANS += \
	man/voxclust-fit.1 \
	man/voxclust-info.1 \
	man/voxclust-input.7
