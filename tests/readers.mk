libcore_la_SOURCES += \
	src/base/lines.c \
	src/base/lines.h \
	src/base/table.c \
	src/base/table.h

unit_tests_SOURCES += \
	tests/unit/table.c
