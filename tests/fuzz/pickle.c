/* suite2p's pickled settings. */
#include <sys/stat.h>

#include "fuzz.h"

#define HEADER "\x93NUMPY\1\0\0\0"
#define SEED(text) fuzz_seed(text, sizeof(text) - 1)

void fuzz_prepare(void)
{
    static const char samples[240] = {1};
    mkdir("plane0", 0777);
    fuzz_write("plane0/data.bin", samples, sizeof samples);
    SEED(HEADER "\x80\3cnumpy\nndarray\nq\0)R(]}q\1(X\2\0\0\0LyK\4X\2\0\0\0LxM\5\0X\2\0\0\0fs"
                "G@\4\0\0\0\0\0\0X\x0e\0\0\0ignore_flyback](K\1J\2\0\0\0euatb.");
    SEED(HEADER
         "\x80\4\x95\0\0\0\0\0\0\0\0}\x94\x8c\2Ly\x8c\1m\x8c\6scalar\x93\x94\x8c\1n\x8c\5dtype"
         "\x93\x8c\2i8\x89\x88\x87RC\x08\4\0\0\0\0\0\0\0\x86Rs\x8c\2Lx\x8a\1\5s\x8c\5nroish\1s.");
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    fuzz_write("plane0/ops.npy", data, size);
    return fuzz_recording((const char *[]){"plane0/data.bin"}, 1, &(vx_input_options){0});
}
