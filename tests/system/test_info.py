"""voxclust info tells how a recording will be read, and what that takes."""

import re

import numpy as np
import pytest

import forms
from recordings import DATA, info, recording
from support import files, refused, voxclust, write_minc


@pytest.mark.parametrize("name, format, type, layout", [
    ("minc1_time_last", "MINC1", "uint16, big-endian", "contiguous, with time inside space"),
    ("minc2_shuffled_across_frames", "MINC2", "uint16",
     "chunks of 7 x 2 x 9 x 20, shuffle, deflate, fletcher32"),
    ("nifti2_gz", "NIfTI-2", "uint16", "gzipped, read as a stream"),
    ("imagej", "TIFF", "uint16, big-endian", "contiguous, mapped"),
    ("tiff_pages", "TIFF", "uint16", "120 pages, uncompressed"),
    ("series_raw", "raw", "uint16", "24 files; the first: contiguous, mapped"),
])
def test_shape_type_and_layout(name, format, type, layout):
    found = info(*forms.FORMS[name](DATA))
    assert [found[key] for key in ("format", "shape", "type", "layout")] == [
        format, "5 x 18 x 37 voxels by 24 frames", type, f"{layout}; 156 KiB of samples"]


def test_gaps_and_the_chosen_part():
    write_minc("a.mnc", DATA, times=np.delete(np.arange(28.0), [3, 10, 11, 12]))
    assert info("a.mnc")["gaps"] == "2, the longest from 9 to 13"
    found = info("a.mnc", "--frames", "9:", "--roi", "0,:,:")
    assert (found["gaps"], found["chosen"]) == ("none", "666 voxels by 15 frames")
    assert "--frames reaches 24" in refused("info", "a.mnc", "--frames", "9:24")


def test_the_dataset_is_named():
    forms.save_hdf5("a.h5", DATA[0, 0], "anatomy")
    assert info(*forms.save_hdf5("a.h5", DATA, "fish/green"))["dataset"] == "/fish/green"
    forms.save_hdf5("a.h5", DATA, "red/data")
    assert info("a.h5", "a.h5", "--dataset", "red")["dataset"] == "/red/data"
    assert "dataset" not in info(*forms.minc2(DATA))


def test_volume_that_cannot_be_fitted_is_still_described():
    found = info(*forms.save_nifti("a.nii", DATA[0]))
    assert found["shape"] == "5 x 18 x 37 voxels by 1 frame" and "no time axis" in found["fit"]


@pytest.mark.parametrize("name", ["nifti1", "series_nifti_gz"])
def test_the_stated_needs_are_right(name):
    words = [*forms.FORMS[name](recording(40, 4, 100, 100)), "--exact", "--mask", "auto",
             "--threads", 2]
    found = info(*words)
    least = int(re.search(r"can work in (\d+)M", found["memory"])[1])
    assert f"--memory {least}M" in refused("fit", *words, "--memory", f"{least - 1}M", "store")
    voxclust("fit", *words, "--memory", f"{least}M", "store")
    stated = float(re.search(r"about ([\d.]+) MiB", found["disk"])[1])
    assert 0.5 < sum(map(len, files("store").values())) / 2**20 / stated < 1.1
