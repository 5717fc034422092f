"""Arrays as programs save them: half precision, NumPy's .npy, CaImAn's .mmap and MATLAB's order."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import forms
from recordings import assert_fits, info, recording
from support import agreement, refused, voxclust

DATA = recording(12, 2, 5, 7)
AXES = ["--axes", "tzyx"]
HALVES = (DATA - 1500.0).astype("f2") / 3
HALVES[4, 1, 2, 3] = np.nan


# ---- Half precision ----

@pytest.mark.parametrize("dtype, options", [
    ("<f2", {}), (">f2", {}), ("<f2", {"compression": "lzf"}),
    (">f2", {"chunks": (5, 1, 3, 4), "compression": 1, "shuffle": True, "fletcher32": True})])
def test_float16_in_hdf5(dtype, options):
    words = [*forms.save_hdf5("a.h5", HALVES.astype(dtype), **options), *AXES]
    assert info(*words)["type"] == "float16" + ", big-endian" * (dtype[0] == ">")
    assert_fits(words, HALVES)


@pytest.mark.parametrize("options", [
    {}, {"byteorder": ">"}, {"byteorder": ">", "compression": "zlib", "tile": (16, 16)}])
def test_float16_in_tiff(options):
    tifffile.imwrite("a.tif", HALVES, metadata={"axes": "TZYX"}, photometric="minisblack",
                     **options)
    assert_fits(["a.tif"], HALVES)


def test_float16_raw():
    assert_fits(["--shape", "12,2,5,7", "--type", "float16", "-"], HALVES, stdin=HALVES.tobytes())


def test_float16_labels():
    forms.save_hdf5("a.h5", (DATA[0] % 5 + 1).astype(">f2"))
    forms.save_hdf5("b.h5", DATA[0] % 5 + 7)
    assert agreement("a.h5", "b.h5") == 1
