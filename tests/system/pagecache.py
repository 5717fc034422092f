"""Makes files cold: for the tests, and for the benchmarks."""

import ctypes
import errno
import os
import struct


def evict(path, begin=0, length=0):
    """Takes a file, or a part of it, out of the page cache."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), begin, length, os.POSIX_FADV_DONTNEED)


def forbid_cachestat():
    """Makes this process and its children see a kernel older than 6.5, by a seccomp filter."""
    load, jump_if_equal, give, cachestat, fail, allow = 0x20, 0x15, 0x06, 451, 0x50000, 0x7fff0000
    steps = [(load, 0, 0, 0), (jump_if_equal, 0, 1, cachestat), (give, 0, 0, fail | errno.ENOSYS),
             (give, 0, 0, allow)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    no_new_privileges, set_seccomp, mode_filter = 38, 22, 2
    prctl = ctypes.CDLL(None).prctl
    assert prctl(no_new_privileges, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
    assert prctl(set_seccomp, ctypes.c_ulong(mode_filter),
                 struct.pack("HP", len(steps), ctypes.addressof(code))) == 0
