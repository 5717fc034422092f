libcore_la_SOURCES += \
	src/search/choice.c \
	src/search/choice.h \
	src/search/contrast.c \
	src/search/contrast.h \
	src/search/likelihood.c \
	src/search/likelihood.h \
	src/search/moves.c \
	src/search/moves.h \
	src/search/search.c \
	src/search/search.h \
	src/search/slope.c \
	src/search/slope.h \
	src/search/sweep.c \
	src/search/sweep.h
