"""Damaged input gets one line that names the file and the cause, and leaves no results."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import forms
from forms import FORMS
from recordings import DATA, recording
from support import refused, sample, voxclust


def assert_refused(words, *phrases, **options):
    line = refused("run", "-k", 2, *words, "out", **options)
    assert all(phrase in line for phrase in phrases), line
    assert not os.path.exists("out/labels.mnc")


def overwrite(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


@pytest.mark.parametrize("name", [
    "minc1", "minc2", "minc2_deflated", "minc1_gz", "minc2_gz", "nifti1", "nifti2", "nifti1_gz",
    "tiff_pages", "bigtiff_deflated_big_endian", "imagej", "imagej_one_directory", "hdf5"])
def test_truncated(name):
    words = FORMS[name](DATA)
    size = os.path.getsize(words[0])
    for length in [size - 40, size // 2, 100]:
        os.truncate(words[0], length)
        assert_refused(words, words[0], "truncated")


@pytest.mark.parametrize("name", ["series_minc1", "series_nifti_gz", "series_tiff"])
def test_truncated_member(name):
    words = FORMS[name](DATA[:8])
    os.truncate(words[5], os.path.getsize(words[5]) - 6)
    assert_refused(words, words[5], "truncated")


@pytest.mark.parametrize("options", [{"compression": 4}, {"fletcher32": True}])
def test_damaged_chunk(options):
    forms.damage_chunk(*forms.rewritten(DATA, chunks=(6, 1, 18, 37), **options), (12, 2, 0, 0))
    assert_refused(["a.mnc"], "a.mnc is damaged: the chunk that starts at frame 12, voxel 1332")


@pytest.mark.parametrize("name", ["nifti1_gz", "minc1_gz", "minc2_gz"])
def test_damaged_gzip(name):
    words = FORMS[name](DATA)
    overwrite(words[0], os.path.getsize(words[0]) // 2, b"damage")
    assert_refused(words, f"{words[0]} is damaged")


def test_damaged_tiff_strip():
    words = forms.bigtiff_deflated_big_endian(DATA)
    with tifffile.TiffFile("a.tif") as file:
        page = file.pages[40]
    overwrite("a.tif", page.dataoffsets[1] + page.databytecounts[1] // 2, b"damage")
    assert_refused(words, "a.tif is damaged: page 41")


def test_tiff_page_of_another_size():
    with tifffile.TiffWriter("a.tif") as file:
        for t, page in enumerate(DATA[:, 0]):
            file.write(page[:, 1:] if t == 9 else page, metadata=None)
    assert_refused(["a.tif"], "page 10 of a.tif is 18 x 36")


def test_tiff_pages_in_a_loop():
    forms.tiff_pages(DATA)
    with tifffile.TiffFile("a.tif") as file:
        earlier, page = file.pages[3], file.pages[20]
    overwrite("a.tif", page.offset + 2 + 12 * len(page.tags), np.uint32(earlier.offset).tobytes())
    assert_refused(["a.tif"], "a.tif is damaged: its pages form a loop")


def test_nifti_length_that_overflowed():
    overwrite(*forms.nifti1(DATA), 48, np.int16(-25536).tobytes())
    assert_refused(["a.nii"], "-25536", "32,767")


@pytest.mark.parametrize("version", [[], ["-2"]])
def test_minc_marked_incomplete(version):
    forms.run("minc_modify_header", "-sinsert", "image:complete=false",
              *forms.rawtominc("a.mnc", DATA, *version))
    assert_refused(["a.mnc"], "a.mnc is marked incomplete")


def test_missing_filter_is_named_with_its_package():
    os.mkdir("no-plugins")
    assert_refused(forms.minc2_lz4(DATA), "lz4.mnc needs the HDF5 filter 32004 (LZ4)",
                   "hdf5-filter-plugin", env={**os.environ, "HDF5_PLUGIN_PATH": "no-plugins"})


@pytest.mark.parametrize("name", ["RAS.mnc", "RAS.nii.gz", "anatomical.nii", "minc2-no-att.mnc",
                                  "small.mnc", "test-labels.mnc", "test_short_grid_0.mnc"])
def test_sample_with_no_time_axis(name):
    assert "no time axis" in refused("fit", sample(name), "store")


def test_size_past_the_limits():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("movie", (8, 1 << 20, 1 << 20), "u2", chunks=(1, 1, 64))
    assert_refused(["a.h5"], "a.h5 is past the limit")


@pytest.mark.parametrize("data, phrases", [
    (DATA, ["too short", "--type uint16"]),
    (DATA.astype("f8"), ["too long", "--type float64"]),
    (DATA[:-1].astype("f4"), ["too short", "23 frames"]),
    (np.append(DATA, 1).astype("f4"), ["too long"]),
    (DATA[:0], ["is empty"]),
], ids=range(5))
def test_pipe_of_the_wrong_length(data, phrases):
    assert_refused(["--shape", "24,5,18,37", "-"], "standard input", *phrases, stdin=data.tobytes())


@pytest.mark.parametrize("name, kind", [("minc1", "MINC"), ("minc2", "MINC"), ("nifti1", "NIfTI"),
                                        ("imagej", "TIFF"), ("minc1_gz", "gzipped")])
def test_whole_file_piped_in(name, kind):
    path, = FORMS[name](DATA)
    for words in [["--like", path, "-"], ["-"]]:
        assert_refused(words, f"standard input is a whole {kind}", stdin=Path(path).read_bytes())


def test_text_piped_in():
    text = "".join(f"{v}\n" for v in recording(20000)).encode()
    assert_refused(["--shape", "24,5,18,37", "-"], "is text", "-float", stdin=text)


@pytest.mark.parametrize("content, phrase", [
    (b"", "is empty"), (b"t1.nii\nt2.nii\n", "--list"), (b"MATLAB 5.0 MAT-file", "-v7.3")])
def test_not_a_recording(content, phrase):
    Path("a.dat").write_bytes(content)
    assert_refused(["a.dat"], "a.dat", phrase)


def test_a_folder_of_unknown_files_gets_the_pattern_to_type():
    os.makedirs("day 1/frames")
    assert_refused(["day 1/frames"], "day 1/frames is a folder, and is empty")
    assert_refused(["day 1"], "holds only folders, such as frames")
    for name in "t1.img.gz", "t2.img.gz", "notes.txt":
        Path("day 1/frames", name).touch()
    assert_refused(["day 1/frames/"], "is a folder", '"day 1/frames"/*.img.gz', "--list")
    assert '"day 1/frames"/*.img.gz' in refused("info", "day 1/frames")
    Path("day 1/frames/zarr.json").touch()
    assert_refused(["day 1/frames"], "zarr.json is damaged")


def test_a_store_or_results_in_place_of_a_file():
    voxclust("run", "-k", 2, *forms.nifti1(DATA), "done")
    assert_refused(["done/store"], "is a coefficient store", "voxclust cluster done/store OUTDIR")
    assert_refused(["a.nii", "done"], "done is a folder of results", "is done/store")
    assert "is done/store" in refused("info", "done")
    assert "such as done/labels.mnc" in refused("compare", "done", "done/labels.mnc")
    assert_refused(["--mask", "done/store", "a.nii"], "done/store is a coefficient store")
