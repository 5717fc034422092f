libcore_la_SOURCES += \
	src/io/checkpoint.c \
	src/io/checkpoint.h \
	src/io/file.c \
	src/io/file.h \
	src/io/folder.c \
	src/io/folder.h \
	src/io/guard.c \
	src/io/guard.h \
	src/io/input.c \
	src/io/input.h \
	src/io/json.c \
	src/io/json.h \
	src/io/lines.c \
	src/io/lines.h \
	src/io/npy.c \
	src/io/npy.h \
	src/io/pickle.c \
	src/io/pickle.h \
	src/io/printer.c \
	src/io/printer.h \
	src/io/table.c \
	src/io/table.h \
	src/io/transaction.c \
	src/io/transaction.h \
	src/io/xml.c \
	src/io/xml.h
