libcore_la_SOURCES += \
	src/basis/basis.c \
	src/basis/basis.h \
	src/basis/bridge.c \
	src/basis/bridge.h \
	src/basis/incomplete.c \
	src/basis/incomplete.h \
	src/basis/pattern.h \
	src/basis/plan.c \
	src/basis/plan.h
