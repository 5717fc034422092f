libcore_la_SOURCES += \
	src/model/cells.c \
	src/model/cells.h \
	src/model/file.c \
	src/model/file.h \
	src/model/members.c \
	src/model/members.h \
	src/model/model.c \
	src/model/model.h \
	src/model/read.c \
	src/model/read.h \
	src/model/saved_cells.c \
	src/model/saved_cells.h \
	src/model/settings.c \
	src/model/settings.h \
	src/model/write.c \
	src/model/write.h
