libcore_la_SOURCES += \
	src/gmm/em.c \
	src/gmm/em.h \
	src/gmm/mixture.c \
	src/gmm/mixture.h \
	src/gmm/posterior.c \
	src/gmm/posterior.h \
	src/gmm/refine.c \
	src/gmm/refine.h
