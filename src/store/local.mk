libcore_la_SOURCES += \
	src/store/builder.c \
	src/store/builder.h \
	src/store/chunk.c \
	src/store/chunk.h \
	src/store/codec.c \
	src/store/codec.h \
	src/store/flusher.c \
	src/store/flusher.h \
	src/store/header.c \
	src/store/header.h \
	src/store/missing.c \
	src/store/missing.h \
	src/store/open.c \
	src/store/open.h \
	src/store/store.c \
	src/store/store.h \
	src/store/verify.c \
	src/store/verify.h
