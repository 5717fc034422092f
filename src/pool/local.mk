libcore_la_SOURCES += \
	src/pool/clock.c \
	src/pool/clock.h \
	src/pool/joining.c \
	src/pool/joining.h \
	src/pool/links.c \
	src/pool/links.h \
	src/pool/parts.c \
	src/pool/parts.h \
	src/pool/pooled.c \
	src/pool/pooled.h \
	src/pool/recording.c \
	src/pool/recording.h
