libcore_la_SOURCES += \
	src/smooth/evidence.c \
	src/smooth/evidence.h \
	src/smooth/field.c \
	src/smooth/field.h \
	src/smooth/potts.c \
	src/smooth/potts.h \
	src/smooth/smooth.c \
	src/smooth/smooth.h \
	src/smooth/strength.c \
	src/smooth/strength.h
