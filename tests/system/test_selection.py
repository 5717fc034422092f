"""--times, --mask, --roi and --frames, and samples that are missing."""

import os
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import zarr

import forms
from forms import save_hdf5, save_nifti, save_tiff
from recordings import DATA, assert_fits, fit, info, recording
from support import coefficients, files, read_minc, refused, shell, tool, voxclust, write_minc

TIMES = np.cumsum(np.resize([0.25, 0.5, 1.5, 0.75], len(DATA)))
MASK = np.random.default_rng(2).random(DATA.shape[1:]) < 0.4


@pytest.fixture(autouse=True)
def recorded(in_empty_folder):
    write_minc("a.mnc", DATA)


def lines(pattern, times=TIMES):
    return "".join(pattern.format(t=t, i=i, comma=str(t).replace(".", ","))
                   for i, t in enumerate(times))


# ---- Times ----


@pytest.mark.parametrize("text, encoding", [
    (lines("{t}\n"), "ascii"),
    (lines("{t} "), "ascii"),
    ("time," + lines("{t:.6E},"), "ascii"),
    (lines("{comma};"), "ascii"),
    (lines("{comma}\r\n"), "utf-8-sig"),
    ("Zeit (s)\r\n\r\n" + lines("{comma}\r\n\r\n"), "utf-16"),
    ("Bild;Zeit;Stärke\n" + lines("{i};{comma};{i},5\n"), "cp1252"),
    ('"","x"\n' + lines('"{i}",{t}\n'), "ascii"),
    ("\n".join(lines("{t} ", TIMES[i:i + 5]) for i in range(0, len(TIMES), 5)), "ascii"),
], ids=range(9))
def test_times_as_people_save_them(text, encoding):
    Path("times.txt").write_bytes(text.encode(encoding))
    assert_fits(["a.mnc", "--times", "times.txt"], DATA, times=TIMES)


@pytest.mark.parametrize("text, message", [
    ("t\n" + lines("{t}\n", TIMES[1:]), "has 23 times, from line 2 to line 24, and a.mnc has 24"),
    (lines("{t}\n").replace("2.25\n", "\n0.75\n", 1), "line 4: the times do not rise: 0.75"),
    (lines("{t}\n").replace("2.25", "2.2S", 1), "line 3: '2.2S' is not a number"),
    (lines("{t},{t}\n"), "2 columns could be the times"),
    ("frame,time\n" + lines("{i},\n"), "line 2: column 2 is empty"),
    ("", "holds no numbers"),
], ids=range(6))
def test_bad_times_name_the_line(text, message):
    Path("times.txt").write_text(text)
    assert message in refused("fit", "a.mnc", "--times", "times.txt", "store")


@pytest.mark.parametrize("times", [TIMES, TIMES[4:20]], ids=["all", "chosen"])
def test_times_with_frames(times):
    np.savetxt("times.txt", times)
    assert_fits(["a.mnc", "--times", "times.txt", "--frames", "4:19"], DATA[4:20],
                times=TIMES[4:20])


def test_irregular_times_of_a_minc_file():
    forms.rawtominc("b.mnc", DATA, "-frame_times", ",".join(map(str, TIMES)))
    assert_fits(["b.mnc"], DATA, times=TIMES)
    shell("voxclust fit --exact --basis 6 --times <(mincinfo -varvalues time b.mnc) a.mnc other")
    np.testing.assert_array_equal(coefficients("other"), coefficients("store"))


# ---- Regions ----


@pytest.mark.parametrize("basis", ["bspline", "fourier"])
def test_region_and_frames_from_a_pipe(basis):
    whole, _ = fit([*forms.shape_of(DATA[2:]), "--basis-type", basis, "-"],
                   stdin=DATA[2:].tobytes())
    part, _ = fit([*forms.shape_of(DATA), "--basis-type", basis, "--frames", "2:", "--roi",
                   "3,:9,5:6", "-"], stdin=DATA.tobytes())
    inside = np.zeros(DATA.shape[1:], bool)
    inside[3, :10, 5:7] = True
    np.testing.assert_allclose(part, np.where(inside.reshape(-1, 1), whole, np.nan), atol=1e-3)


@pytest.mark.parametrize("option, value, code, message", [
    ("--roi", "0:5,:,:", 1, "reaches 5, but the zspace indices of a.mnc run from 0 to 4"),
    ("--roi", "0:1,:", 1, "has the axes zspace,yspace,xspace"),
    ("--roi", "3:1,:,:", 2, "--roi takes"),
    ("--frames", "30:", 1, "run from 0 to 23"),
    ("--frames", "1-9", 2, "--frames takes"),
    ("--frames", "0:2", 1, "has 3 frames to fit"),
])
def test_bad_ranges(option, value, code, message):
    assert message in refused("fit", "a.mnc", option, value, "store", code=code)


def test_only_the_region_is_read():
    """Damage outside it goes unnoticed."""
    data = recording(24, 4, 128, 128)
    forms.rewritten(data, chunks=(6, 1, 128, 128), compression=1)
    forms.damage_chunk("a.mnc", (6, 3, 0, 0))
    forms.damage_chunk("a.mnc", (18, 0, 0, 0))
    assert_fits(["a.mnc", "--roi", "0,:,:", "--frames", ":17"], data[:18],
                np.indices(data.shape[1:])[0] == 0)


# ---- Masks ----


def minc_mask(*options):
    forms.run("rawtominc", "-byte", *options, "m.mnc", *MASK.shape, stdin=MASK.tobytes())
    return ["m.mnc"]


def reshaped_mask(*options):
    tool("mincreshape", *options, *minc_mask("-2", "-real_range", 0, 255), "n.mnc")
    return ["n.mnc"]


def flipped_nifti_mask():
    image = nibabel.Nifti1Image(MASK.T.astype("u1"), np.eye(4))
    nibabel.save(image.as_reoriented([[2, -1], [0, 1], [1, -1]]), "m.nii.gz")
    return ["m.nii.gz"]


MASKS = {
    "default scale": minc_mask,
    "reordered": lambda: reshaped_mask("-dimorder", "xspace,zspace,yspace"),
    "flipped": lambda: reshaped_mask("-xdirection"),
    "nifti": flipped_nifti_mask,
    "resampled": lambda: save_nifti("m.nii", np.where(MASK, 0.988, 0.01)),
    "one-bit tiff": lambda: save_tiff("m.tif", MASK),
    "hdf5": lambda: save_hdf5("m.h5", MASK),
}


@pytest.mark.parametrize("kind", MASKS)
def test_mask(kind):
    assert_fits(["a.mnc", "--mask", *MASKS[kind]()], DATA, MASK)


@pytest.mark.parametrize("height", [18, 11], ids=["square", "oblong"])
def test_mask_of_nwb_lies_the_same_way_at_any_shape(height):
    data, chosen = DATA[:, 0, :, :height], MASK[0, :, :height]  # x comes before y
    save_hdf5("a.nwb", np.arange(24.0), "acquisition/movie/timestamps")
    words = [*save_hdf5("a.nwb", data, "acquisition/movie/data"), "--mask"]
    result = assert_fits(words + save_tiff("m.tif", chosen.T * np.float32(0.25)), data, chosen)
    assert result.stderr.count("matched by name") == (height == 18)
    result = assert_fits(words + save_hdf5("m.h5", chosen), data, chosen)
    assert result.stderr.count("taken as xy") == (height == 18)


def test_mask_and_region_keep_the_geometry():
    voxclust("run", "-k", 2, "--mask", *minc_mask(), "--roi", "1:2,:,:", "a.mnc", "out")
    expected = MASK & np.isin(np.indices(MASK.shape)[0], [1, 2])
    np.testing.assert_array_equal(read_minc("out/labels.mnc") > 0, expected)
    assert "different --mask" in refused("fit", "--mask", "m.mnc", "a.mnc", "out/store")


@pytest.mark.parametrize("make, message", [
    (lambda: minc_mask("-xstep", 2), "its xspace runs from 0 in steps of 2, against 0 and 1"),
    (lambda: minc_mask("-zstart", 1), "lies elsewhere than a.mnc"),
    (lambda: save_nifti("m.nii", DATA[0, 1:]), "is 4 x 18 x 37 voxels, and a.mnc is 5 x 18 x 37"),
    (lambda: save_nifti("m.nii", DATA[0] * 0), "is 0 everywhere"),
    (lambda: ["a.mnc"], "has 24 frames"),
], ids=range(5))
def test_mask_that_does_not_fit(make, message):
    assert message in refused("fit", "--mask", *make(), "a.mnc", "store")


def test_automatic_mask_finds_the_tissue():
    voxclust("simulate", "--shape", "60,6,64,64", "--background", 0.6, "--spread", 4, "--truth",
             "truth.mnc", "b.mnc")
    voxclust("fit", "b.mnc", "whole")
    assert "mean below" in voxclust("fit", "--mask", "auto", "b.mnc", "store").stdout
    truth, mean = read_minc("truth.mnc").ravel(), read_minc("b.mnc").mean(axis=0).ravel()
    tissue = truth != truth[mean.argmin()]
    assert 0.3 < tissue.mean() < 0.5
    found = coefficients("store")
    np.testing.assert_array_equal(np.isfinite(found[:, 0]), tissue)
    np.testing.assert_allclose(found[tissue], coefficients("whole")[tissue], rtol=1e-3)

    # A chunk that is redone is masked again at the same cut.
    before = files("store")
    os.remove("store/coefficients/1.0")
    voxclust("fit", "--mask", "auto", "b.mnc", "store")
    assert files("store") == before


def test_automatic_mask_counts_incomplete_voxels_from_a_pipe():
    data = np.where(MASK, DATA + 5000.0, DATA / 100).astype("f4")
    data[3, :, :2] = np.nan
    assert_fits(["--shape", "24,5,18,37", "--mask", "auto", "-"], data, MASK, stdin=data.tobytes(),
                tolerance=0.02)
    assert fates() == [MASK[:, 2:].sum(), MASK[:, :2].sum(), 0, (~MASK).sum(), 0]


# ---- Missing samples ----


def fates():
    """Complete, incomplete, constant, masked and unusable voxels."""
    return list(zarr.open("store", mode="r")["seals"][:, 5:].sum(axis=0))


def with_holes(data):
    """Bands along the edges, as motion correction leaves, and some lone samples."""
    data, random = data.astype("f4"), np.random.default_rng(3)
    for frame, (dy, dx) in zip(data[::3], random.integers(0, 4, (len(data), 2))):
        frame[:, :dy], frame[:, :, data.shape[3] - dx:] = np.nan, np.nan
    data[0, 0, 8], data[-1, 0, 9], data[5, 0, 10, ::2] = np.inf, -np.inf, np.finfo("f4").min
    data[5:, 1, 9, :7] = np.nan
    data[:, 1, 10, :2] = np.nan
    return data


def as_nan(data):
    return np.where(np.abs(data) < 1e38, data, np.nan)


@pytest.mark.parametrize("source", ["file", "float64", "pipe", "spilled pipe"])
def test_each_voxel_is_fitted_at_its_own_times(source):
    data = with_holes(recording(70, 2, 300, 400) if source == "spilled pipe" else
                      recording(70, 2, 18, 37))
    np.savetxt("times.txt", times := np.cumsum(np.resize([1, 2, 1.5], 70)))
    write_minc("b.mnc", data.astype("f8" if source == "float64" else "f4"))
    words = ["--times", "times.txt", "b.mnc"]
    if "pipe" in source:
        words = ["--times", "times.txt", "--like", "b.mnc", "--memory", "56M", "--threads", 1, "-"]
        assert ("more while fitting" in info(*words, "--basis", 6)["disk"]) == (source != "pipe")
    result = assert_fits(words, as_nan(data), times=times, stdin=data.tobytes(), tolerance=0.02)
    n_incomplete = np.isnan(as_nan(data)).any(axis=0).sum() - 9
    assert fates() == [data[0].size - n_incomplete - 9, n_incomplete, 0, 0, 9]
    assert ", 9 with too few usable samples" in result.stdout


@pytest.mark.parametrize("options", ["-float", "-double", "-short -signed -range -32000 32000",
                                     "-2 -short -unsigned -range 1 65535"])
def test_the_marker_that_minccalc_writes(options):
    data = DATA.copy()
    data[::5, :, 3], data[:20, 2, 7, 7] = 0, 0
    forms.rawtominc("b.mnc", data)
    shell(f"minccalc -quiet {options} -expression 'A[0] > 0 ? A[0] : NaN' b.mnc c.mnc")
    expected = np.where(data > 0, data, np.nan)
    assert_fits(["c.mnc"], expected, tolerance=0.1)
    voxclust("run", "-k", 2, "--basis", 6, "c.mnc", "out")
    assert np.argwhere(read_minc("out/labels.mnc") == 0).tolist() == [[2, 7, 7]]


def test_other_values_outside_the_valid_range_are_extrapolated():
    forms.run("rawtominc", "-2", "-short", "-unsigned", "-range", 1200, 1800, "-real_range", 1200,
              1800, "b.mnc", *DATA.shape, stdin=DATA.tobytes())
    with h5py.File("b.mnc", "r+") as file:
        file["minc-2.0/image/0/image"][...] = DATA
    assert_fits(["b.mnc"], DATA)


def test_curve_is_carried_across_a_long_gap():
    data = (1000 + np.arange(120)[:, None, None] % 2 + np.zeros((1, 1, 64))).astype("f4")
    data[30:90, 0, 5] = np.nan
    found, _ = fit(["--shape", "120,1,64", "-"], d=30, stdin=data.tobytes())
    np.testing.assert_allclose(found[5], 1000.5, rtol=0.05)  # the smallest fit would fall to 0
