libcore_la_SOURCES += src/os/common.c src/os/direct.h src/os/os.h
if PORTABLE
libcore_la_SOURCES += src/os/posix.c
else
libcore_la_SOURCES += src/os/cgroup.c src/os/cgroup.h src/os/direct.c src/os/linux.c
endif
