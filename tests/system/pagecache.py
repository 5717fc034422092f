"""Makes files cold: for the tests, and for the benchmarks."""

import os


def evict(path, begin=0, length=0):
    """Takes a file, or a part of it, out of the page cache."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), begin, length, os.POSIX_FADV_DONTNEED)
