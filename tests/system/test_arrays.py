"""Arrays as programs save them: half precision, NumPy's .npy, CaImAn's .mmap and MATLAB's order."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import forms
from recordings import assert_fits, info, recording
from support import agreement, refused

DATA = recording(12, 2, 5, 7)
AXES = ["--axes", "tzyx"]
HALVES = (DATA - 1500.0).astype("f2") / 3
HALVES[4, 1, 2, 3] = np.nan


# ---- Half precision ----

@pytest.mark.parametrize("dtype, options", [
    ("<f2", {}), (">f2", {}), ("<f2", {"compression": "szip"}),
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


# ---- NumPy ----

def axes_of(*words):
    """The letters of the spatial axes, as they are stored."""
    return "".join(name[0] for name in info(*words) if name.endswith("space"))


def assert_fits_by_name(words, data, **options):
    """`data` has the axes tzyx, whatever their order in the input."""
    letters = axes_of(*words)
    order = ["tzyx".index(letter) for letter in "t" + "z" * ("z" not in letters) + letters]
    return assert_fits(words, data.transpose(order), **options)


@pytest.mark.parametrize("dtype, order", [
    ("<u2", "C"), (">i4", "F"), (">f2", "C"), ("<f8", "F"), (">u8", "C")])
def test_npy(dtype, order):
    np.save("a.npy", DATA.astype(dtype, order=order))
    assert "taken as tzyx" in assert_fits_by_name(["a.npy"], DATA).stderr


@pytest.mark.parametrize("axes, order", [
    ("ctzyx", "C"), ("tczyx", "C"), ("tzcyx", "C"), ("tzyxc", "C"), ("ztcyx", "C"), ("zyxct", "C"),
    ("tzcyx", "F")])
@pytest.mark.parametrize("plane", [(5, 7), (41, 53)], ids=["small", "beyond a page"])
def test_npy_channels(axes, order, plane):
    data = recording(12, 3, 2, *plane)
    np.save("a.npy", np.asarray(data.transpose(["tczyx".index(a) for a in axes]), order=order))
    assert_fits_by_name(["a.npy", "--axes", axes, "--channel", 3], data[:, 2])


def test_npy_gzipped_and_in_several_files():
    data = recording(12, 2, 2, 5, 7)
    for n, part in enumerate(np.split(data, [5, 7])):
        np.save(f"part{n}.npy", part)
    words = ["--axes", "tzcyx", "--channel", 2]
    assert_fits([*sorted(Path().glob("part*")), *words], data[:, :, 1])
    assert_fits([*forms.gzipped(sorted(Path().glob("part*"))), *words], data[:, :, 1])


def test_npy_mask():
    chosen = DATA[0] % 3 == 0
    np.save("a.npy", DATA)
    np.save("mask.npy", np.asfortranarray(chosen))
    assert_fits(["a.npy", "--mask", "mask.npy"], DATA, chosen)


class Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


@pytest.mark.parametrize("array, problem", [
    (np.array([Trap()]), "pickled"), (np.zeros((9, 3), "c8"), "of type '<c8'"),
    (np.float32(1), "single number"), (np.zeros((9, 0, 3)), "length 0"),
    (np.zeros((2,) * 5), "give --axes")])
def test_npy_that_is_no_recording(array, problem):
    np.save("a.npy", array)
    assert problem in refused("info", "a.npy")
    assert not Path("sprung").exists()


def test_npy_cut_short_or_archived():
    np.save("a.npy", DATA)
    Path("a.npy").write_bytes(Path("a.npy").read_bytes()[:-1])
    assert "truncated" in refused("info", "a.npy")
    np.savez("a.npz", DATA)
    assert "unzip it" in refused("info", "a.npz")


# ---- CaImAn ----

def save_mmap(data, order, stem="fish", ending=".mmap"):
    """By the steps of caiman.save_memmap, whose movies have the axes time, row, column, plane."""
    movie = np.moveaxis(data, 1, 3)
    name = "{}_d1_{}_d2_{}_d3_{}_order_{}_frames_{}{}".format(
        stem, *movie.shape[1:], order, len(movie), ending)
    matrix = np.moveaxis(movie, 0, 3).reshape((-1, len(movie)), order="F")
    np.memmap(name, "f4", "w+", shape=matrix.shape, order=order)[:] = matrix
    return name


@pytest.mark.parametrize("order, depth, stem, ending", [
    ("C", 2, "memmap_", "_.mmap"), ("F", 2, "fish_rig_", ".mmap"), ("C", 1, "d1_3", ".mmap"),
    ("F", 1, "Yr_d1_9_d2_9_d3_4_order_C_frames_5__els_", "_.mmap")])
def test_caiman(order, depth, stem, ending):
    name = save_mmap(DATA[:, :depth], order, stem, ending)
    assert assert_fits_by_name([name], DATA[:, :depth]).stderr.count("warning") == 0


@pytest.mark.parametrize("order, stems", [("F", ["a", "b", "c"]), ("C", ["t8", "t9", "t10"])])
def test_caiman_files_are_not_ordered_by_their_lengths(order, stems):
    names = [save_mmap(part, order, stem) for part, stem in zip(np.split(DATA, [4, 11]), stems)]
    assert_fits_by_name(sorted(names), DATA)


def test_caiman_name_that_does_not_describe_the_file():
    name = Path(save_mmap(DATA, "F"))
    for count, problem in [(13, "truncated"), (11, "describes only")]:
        name = name.rename(f"fish_d1_5_d2_7_d3_2_order_F_frames_{count}.mmap")
        assert problem in refused("info", name)
    assert "give it its name back" in refused("info", name.rename("fish.mmap"))
    assert_fits(["fish.mmap", "--shape", "12,2,7,5"], DATA.swapaxes(2, 3))


# ---- MATLAB ----

def save_matlab(path, array):
    """`array` has MATLAB's own order of axes, with the rows first."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("Y", data=array.T, compression=3).attrs["MATLAB_class"] = b"uint16"
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def test_matlab_rows_are_y():
    save_matlab("a.mat", DATA.transpose(2, 3, 1, 0))
    assert "taken as tzxy" in assert_fits_by_name(["a.mat"], DATA).stderr
    assert axes_of("a.mat", *AXES) == "zyx"
    save_matlab("a.mat", DATA[:, 0].transpose(1, 2, 0))
    assert_fits_by_name(["a.mat"], DATA[:, :1])


def test_square_mask_from_matlab():
    data = DATA[:, 0, :, :5]
    np.save("a.npy", data)
    save_matlab("mask.mat", data[0] % 2)
    assert_fits(["a.npy", "--mask", "mask.mat"], data, data[0] % 2 == 1)
