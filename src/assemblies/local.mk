libcore_la_SOURCES += \
	src/assemblies/assemblies.h \
	src/assemblies/table.h
