/* What the fuzz targets share. A target is one file that defines the first two functions. It runs
 * in an empty folder of its own, with a context whose budget is small. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "io/folder.h"
#include "volume/volume.h"

/* Runs once: makes the files that the target needs, and offers sound inputs to fuzz_seed. */
void fuzz_prepare(void);

/* Parses one input and releases everything. A failure must come with a message. */
vx_status fuzz_one(const unsigned char *data, size_t size);

extern vx_context *ctx;
extern vx_folder here;

void fuzz_seed(const void *data, size_t size);
void fuzz_seed_text(const char *text);
void fuzz_seed_file(const char *name);

void fuzz_write(const char *name, const void *data, size_t size);

/* The whole of a small file, followed by a zero byte. Free it. */
unsigned char *fuzz_read(const char *name, size_t *size);

/* The same for an input, to use it as a string. */
char *fuzz_text(const unsigned char *data, size_t size);

/* Opens the inputs as a command does, and reads the start of the first frames and the end of the
 * last. */
vx_status fuzz_recording(const char *const *inputs, size_t n_inputs,
                         const vx_input_options *options);

/* A small TIFF with these texts on each page; either may be NULL. A # is the page's number. */
void fuzz_write_tiff(const char *name, int n_pages, const char *description, const char *software);

/* A finding, unless the condition holds. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

#endif
