bin_PROGRAMS += voxclust
voxclust_SOURCES = \
	src/cli/cli.h \
	src/cli/commands.c \
	src/cli/console.c \
	src/cli/help.c \
	src/cli/main.c \
	src/cli/options.c \
	src/cli/parse.c
voxclust_LDADD = libcore.la
