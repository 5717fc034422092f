"""Simulated tissue is what voxclust-simulate(1) says.

Limits on random figures are about five standard errors."""

import os
import subprocess

import h5py
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import pdist

from support import SANITIZED, files, read_minc, refused, shell, table
from tissues import ARTEFACTS, CASES, plant

OFFSET = 100
STILL = "--bleaching 0 --assemblies 0 --shape 1,10,72,96 --dff 0"


def light(options):
    """The photons without noise, and the truth."""
    truth = plant(f"--noise 0 --type float32 --bleaching 0 {options}")
    return read_minc("tissue.mnc").astype(float) - OFFSET, truth


def columns(*names):
    return np.array([[float(row[name]) for row in table("true-cells.csv")] for name in names])


def traces(options):
    plant(f"--true-traces traces.npy --diameter 1 {options}")
    return np.load("traces.npy"), *columns("active", "assembly").astype(int)


def stream(options, **environment):
    return subprocess.run(["voxclust", "simulate", "--tissue", *options.split(), "-"], check=True,
                          capture_output=True, env={**os.environ, **environment}).stdout


def test_the_default_cells():
    (image,), truth = light("--shape 1,10,72,96 --haze 0 --dff 1e-6")
    active, assembly = columns("active", "assembly").astype(int)
    centres = columns("z", "y", "x").T
    assert (len(active), active.sum()) == (765, 255 + 191) and active[assembly > 0].all()
    assert set(np.bincount(assembly)[1:]) == {31, 32} and assembly.max() == 8
    assert truth.cells.dtype == np.uint32 and set(truth.cells.ravel()) == set(range(766))
    assert np.array_equal(truth.labels, np.r_[0, assembly][truth.cells])

    numbers = np.arange(1, 766)
    found = np.array(ndimage.center_of_mass(image, truth.cells, numbers))
    assert np.median(abs(found - centres)) < 0.1
    apart = pdist(centres / [2, 4, 4])
    assert 0.94 < apart.min() < 1.05
    together = pdist(assembly[:, None]) == 0
    assert apart[together].mean() == pytest.approx(apart.mean(), rel=0.03)  # intermixed
    peaks = np.log(ndimage.maximum(image, truth.cells, numbers))
    assert np.exp(np.median(peaks)) == pytest.approx(60, rel=0.25)  # the lighting is uneven
    assert peaks.std() == pytest.approx(0.57, abs=0.07)


@pytest.mark.parametrize("options, widths", [
    ("--shape 1,30,60,60 --diameter 10", [5, 10, 10]),
    ("--shape 1,90,40,60 --diameter 10 --spacing 1,4,2", [20, 5, 10]),
    ("--shape 1,300,300 --diameter 30 --rings", [30, 30])])
def test_a_cell_holds_the_voxels_with_a_fifth_of_its_peak(options, widths):
    (image,), truth = light(f"{STILL} --haze 0 --cells 1 --seed 2 {options}")  # far from the edges
    share = image / image.max()
    assert share[truth.cells == 1].min() > 0.198 > share[truth.cells == 0].max() > 0.1
    assert np.ptp(np.nonzero(share > 0.5), axis=1) + 1 == pytest.approx(widths, rel=0.25)
    centre = tuple(columns(*"zyx"[-image.ndim:]).round().astype(int))
    assert share[centre] == pytest.approx(0.25 if "--rings" in options else 1, abs=0.02)


def test_the_spacing_is_in_the_header():
    plant(f"{STILL} --shape 1,3,8,8 --spacing 5,0.5,0.75")
    with h5py.File("tissue.mnc") as file:
        axes = [file[f"minc-2.0/dimensions/{name}space"].attrs for name in "zyx"]
        assert [(a["step"], a["units"]) for a in axes] == [(5, b"um"), (0.5, b"um"), (0.75, b"um")]


def test_more_cells_than_16_bits_hold():
    truth = plant("--shape 1,700,700 --diameter 1.5 --cells 66000")
    assert truth.cells.max() == 66000


def test_uneven_assemblies():
    plant(f"{CASES['uneven']} --shape 1,10,72,96")
    sizes = np.bincount(columns("assembly")[0].astype(int))[1:]
    assert (len(sizes), sizes[0], sizes[-1]) == (12, 84, 6) and (np.diff(sizes) < 0).all()


@pytest.mark.parametrize("options, dff, own, decay, rate", [
    ("", 0.2, 0.4, 10, 0.015), ("--dff 0.5 --own 0.9 --decay 3 --rate 0.05", 0.5, 0.9, 3, 0.05)])
def test_activity(options, dff, own, decay, rate):
    values, active, assembly = traces(f"--shape 10000,16,16 --cells 96 {options}")
    lone = values[(active == 1) & (assembly == 0)]
    assert values.shape == (96, 10000) and not values[active == 0].any()
    assert lone.std() == pytest.approx(dff, rel=0.06)
    assert values[assembly > 0].std() == pytest.approx(dff, rel=0.1)
    jumps = lone[:, 1:] - np.exp(-1 / decay) * lone[:, :-1]
    assert jumps.min() > -1e-5 and (jumps > 1e-5).mean() == pytest.approx(rate, rel=0.08)
    assert np.log(jumps[jumps > 1e-5]).std() == pytest.approx(0.5, abs=0.03)

    r, group = np.corrcoef(values[active == 1]), assembly[active == 1]
    others = ~np.eye(len(r), dtype=bool)
    together = (group == group[:, None]) & (group > 0)
    assert r[together & others].mean() == pytest.approx(1 / (1 + own ** 2), abs=0.05)
    assert abs(r[~together & others].mean()) < 0.01


def test_no_assemblies_and_no_activity():
    values, active, assembly = traces("--shape 20,16,16 --cells 96 --assemblies 0")
    assert active.sum() == 56 and not assembly.any()
    assert np.array_equal((np.diff(values, prepend=0) > 0).any(axis=1), active)
    assert not any(part.any() for part in traces("--shape 20,16,16 --cells 96 --dff 0"))


def test_the_light_is_the_footprints_times_the_true_traces():
    """There are so many cells that the frames are made in several batches."""
    frames, truth = light("--shape 150,100,100 --diameter 1 --haze 0 --true-traces traces.npy")
    values = np.load("traces.npy")
    assert values.size > 2 << 18
    cells = np.flatnonzero(truth.active)[::20]
    brightest = ndimage.maximum_position(frames[0], truth.cells, cells)
    r = [np.corrcoef(frames[:, y, x], values[c - 1])[0, 1] for c, (y, x) in zip(cells, brightest)]
    assert np.median(r) > 0.98

    options = "--shape 50,20,20 --cells 1 --members 0 --lone 1 --assemblies 0 --haze 0"
    frames, truth = light(f"{options} --true-traces traces.npy")
    resting = frames[:, truth.cells == 1] / (1 + np.load("traces.npy").T)
    np.testing.assert_allclose(resting / resting[0], 1, atol=0.001)


def test_haze_bleaching_and_noise():
    options = "--shape 40,100,100 --dff 0 --cells 1 --haze 0.5 --photons 200 --type float32"
    plant(f"{options} --noise 0")
    clean = read_minc("tissue.mnc").astype(float) - OFFSET
    np.testing.assert_allclose((clean / clean[0]).T[0, 0], 0.8 ** np.linspace(0, 1, 40), 1e-5)
    low, middle, high = np.percentile(clean[0], [5, 50, 95])
    assert middle == pytest.approx(100, rel=0.25) and 1.4 < high / low < 3
    plant(f"{options} --noise 2")
    z = (read_minc("tissue.mnc") - OFFSET - clean) / np.sqrt(clean) / 2
    moments = [z.mean(), z.var(), (z[1:] * z[:-1]).mean(), (z[..., 1:] * z[..., :-1]).mean()]
    assert moments == pytest.approx([0, 1, 0, 0], abs=0.01)


def change(options, shape):
    """The light of silent tissue with these options, and without."""
    silent = f"--dff 0 --shape {shape}"
    return light(f"{silent} {options}")[0], light(silent)[0]


def test_flicker():
    gain = np.log(np.divide(*change("--flicker 0.02", "4000,4,4"))).reshape(4000, -1)
    assert np.ptp(gain, axis=1).max() < 1e-5 and gain.std() == pytest.approx(0.02, rel=0.15)
    assert np.corrcoef(gain[1:, 0], gain[:-1, 0])[0, 1] == pytest.approx(0.74, abs=0.08)


def test_shake_moves_the_tissue_rigidly():
    options = "--shape 600,14,20,20 --cells 1 --haze 0 --dff 0 --seed 2"
    still, truth = light(options)
    moved, same = light(f"{options} --shake 0.4")
    shifts = np.array([ndimage.center_of_mass(frame) for frame in moved])
    assert np.array_equal(truth.cells, same.cells)
    np.testing.assert_allclose(moved.sum(axis=(1, 2, 3)), still[0].sum(), rtol=1e-3)
    assert shifts.std(axis=0) == pytest.approx([0.4] * 3, rel=0.35)
    assert shifts.mean(axis=0) == pytest.approx(ndimage.center_of_mass(still[0]), abs=0.2)


def test_neuropil_is_smooth_and_partly_common():
    options = "--dff 0 --shape 3000,120 --cells 1 --diameter 2"  # nodes are 10 voxels apart
    dff = light(f"{options} --neuropil 0.1")[0] / light(options)[0] - 1
    r = np.corrcoef(dff.T)
    assert np.median(dff[:, ::10].std(axis=0)) == pytest.approx(0.1, rel=0.2)
    assert np.median(np.diag(r, 1)) > 0.98
    assert np.median(np.diag(r[::10, ::10], 3)) == pytest.approx(0.5, abs=0.2)


def test_edges_are_blank_strips():
    frames, whole = change("--edges 2", "1000,24,24")
    blank = frames == -OFFSET
    rows, sides = blank.all(axis=2), blank.all(axis=1)
    assert np.array_equal(blank, rows[:, :, None] | sides[:, None, :])
    assert np.array_equal(frames[~blank], whole[~blank])
    for strip in rows, sides:
        assert not (strip[:, 0] & strip[:, -1]).any() and not strip[:, 8:-8].any()
        assert strip[:, 0].any() and strip[:, -1].any()
        assert np.sqrt((strip.sum(axis=1) ** 2).mean()) == pytest.approx(2, rel=0.3)


def test_stripes_are_bands_of_rows():
    gain = np.log(np.divide(*change("--stripes 0.1", "200,4,400,2")))
    assert np.ptp(gain.reshape(200, -1, 4), axis=2).max() < 1e-5
    spread = gain[..., 0].std(axis=0)
    assert (spread > 1e-4).mean() == pytest.approx(0.1, abs=0.05)
    assert spread[spread > 1e-4].mean() == pytest.approx(0.1, rel=0.1)


def test_flashes_light_whole_planes():
    added = np.subtract(*change("--flashes 0.5", "3000,20,2,2")).round(2)
    assert set(added.ravel()) == {0, 30}
    assert np.ptp(added.reshape(1000, 3, 20, 4), axis=(1, 3)).max() == 0
    assert added.mean() / 30 == pytest.approx(0.01, abs=0.0035)


@pytest.mark.parametrize("options", ["", f"{ARTEFACTS} --shake 0.7 --neuropil 0.1 --type float32"])
def test_threads_and_budget_do_not_change_the_tissue(options):
    options += " --shape 3,7,151,149 --cells 300"  # more than one piece a frame
    plant(options)
    wanted = read_minc("tissue.mnc").tobytes()
    assert stream(f"{options} --threads 1", VOXCLUST_KERNELS="plain") == wanted
    assert stream(f"{options} --threads 5") == wanted
    assert stream(f"{options} --memory 48M") == wanted
    assert stream(f"{options} --seed 2") != wanted


@pytest.mark.parametrize("shape", ["1,1", "2,5000", "2,9,1,1", "2,1,9,1", "2,2,2,2 --diameter 200"])
def test_odd_shapes(shape):
    options = f"{ARTEFACTS} --shake 5 --neuropil 1 --rings --assemblies 0 --type float32"
    assert np.isfinite(np.frombuffer(stream(f"{options} --shape {shape}"), "f4")).all()


@pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")
def test_memory_does_not_grow_with_the_frames():
    options = "--shape 3000,128,128 --diameter 1 --cells 6000 --memory 48M"  # 69 MiB of traces
    result = shell(f"/usr/bin/time -f %M voxclust simulate --quiet --tissue {options} - >/dev/null")
    assert int(result.stderr) / 1024 < 48


@pytest.mark.parametrize("options, message", [
    ("--rings", "--rings needs --tissue"), ("--true-cells c.mnc", "--true-cells needs --tissue"),
    ("--tissue --study S1", "not both"), ("--tissue --outliers 0.1", "--outliers"),
    ("--tissue --diameter 0.5", "1 to 200"), ("--tissue --members 0.8", "more than 1"),
    ("--tissue --cells 2000", "of the 2,000 cells fit"), ("--tissue --assemblies 200", "too few"),
    ("--tissue --spacing 1,1", "3 axes"), ("--tissue --spacing 1,0,1", "--spacing"),
    ("--tissue --truth a --true-traces a", "two outputs"),
])
def test_wrong_calls(options, message):
    assert message in refused("simulate", *options.split(), "out.mnc", code=2)
    assert files(".") == {}
