# Fault injection and fuzzing.
EXTRA_DIST += tests/faults tests/fuzz

# tests/fuzz/run makes these, in a build folder with the flags that they need.
fuzz_cli_objects = $(filter-out %/main.o,$(voxclust_OBJECTS))
fuzz-%: tests/fuzz/%.c tests/fuzz/fuzz.c tests/fuzz/fuzz.h $(fuzz_cli_objects) libcore.la
	$(AM_V_CCLD)$(LIBTOOL) --silent --tag=CC --mode=link $(COMPILE) -fsanitize=fuzzer -o $@ \
		$(filter-out %.h,$^)
