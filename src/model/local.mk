libcore_la_SOURCES += \
	src/model/file.c \
	src/model/file.h \
	src/model/model.c \
	src/model/model.h \
	src/model/read.c \
	src/model/read.h \
	src/model/settings.c \
	src/model/settings.h \
	src/model/write.c \
	src/model/write.h
