bin_PROGRAMS += voxclust
voxclust_SOURCES = $(cli_sources) src/cli/main.c
cli_sources = \
	src/cli/cli.h \
	src/cli/commands.c \
	src/cli/console.c \
	src/cli/help.c \
	src/cli/libminc.c \
	src/cli/options.c \
	src/cli/parse.c \
	src/cli/program.c
voxclust_LDADD = libcore.la
