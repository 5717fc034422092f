# Fault injection and fuzzing.
EXTRA_DIST += tests/faults tests/fixtures tests/fuzz tests/sanitize

# Preloaded into the real program.
libfaults.so: tests/faults/disk.c tests/faults/fault.h
	$(AM_V_CCLD)$(CC) $(AM_CFLAGS) -O1 -g -shared -fPIC -o $@ $< -ldl

# The program's own objects, run over and over with a different fault each time.
EXTRA_PROGRAMS += fault-server
fault_server_SOURCES = \
	$(voxclust_SOURCES) \
	tests/faults/disk.c \
	tests/faults/fault.h \
	tests/faults/memory.c \
	tests/faults/server.c
fault_server_LDADD = $(voxclust_LDADD) -ldl
fault_server_LDFLAGS = \
	-Wl,--wrap=main,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc \
	-Wl,--wrap=strdup,--wrap=free,--wrap=mmap,--wrap=munmap \
	-Wl,--wrap=newlocale,--wrap=freelocale,--wrap=pthread_create,--wrap=pthread_join \
	-Wl,--wrap=json_loadb
CLEANFILES += libfaults.so fault-server

fault-tools: libfaults.so fault-server
check-system: fault-tools
.PHONY: fault-tools

# tests/fuzz/run makes these, in a build folder with the flags that they need.
fuzz_cli_objects = $(filter-out %/main.o,$(voxclust_OBJECTS))
fuzz-%: tests/fuzz/%.c tests/fuzz/fuzz.c tests/fuzz/fuzz.h $(fuzz_cli_objects) libcore.la
	$(AM_V_CCLD)$(LIBTOOL) --silent --tag=CC --mode=link $(COMPILE) -fsanitize=fuzzer -o $@ \
		$(filter-out %.h,$^)
