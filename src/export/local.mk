libcore_la_SOURCES += \
	src/export/export.c \
	src/export/export.h \
	src/export/job.h \
	src/export/nwb.c \
	src/export/nwb.h \
	src/export/nwb_chunks.c \
	src/export/nwb_chunks.h \
	src/export/nwb_file.c \
	src/export/nwb_file.h \
	src/export/nwb_images.c \
	src/export/nwb_images.h \
	src/export/nwb_series.c \
	src/export/nwb_series.h \
	src/export/nwb_session.c \
	src/export/nwb_session.h \
	src/export/nwb_tables.c \
	src/export/nwb_tables.h \
	src/export/ome.c \
	src/export/ome.h \
	src/export/ome_pyramid.c \
	src/export/ome_pyramid.h \
	src/export/ome_seal.c \
	src/export/ome_seal.h
