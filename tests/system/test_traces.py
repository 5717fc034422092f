"""traces: each cell's dF/F at every frame, from a second read of the recording."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from scoring import Truth, match, members, read_cells
from support import (SANITIZED, files, heavy, model, peak_memory, read_minc, refused, sample, slow,
                     thorough, voxclust, write_minc)
from tissues import CASES, CORTEX, plant
from traces import transients

FULL = "out/traces-full.npy"


def discs(n_frames=400, side=72, seed=0, neuropil=0.15, bleaching=0.15):
    """A plane of flat, round cells of unequal brightness, under waves of neuropil and bleaching.
    It owes nothing to `simulate`. Gives the counts, the truth and each cell's dF/F."""
    random = np.random.default_rng(seed)
    y, x = np.indices((side, side))
    centres = np.mgrid[7:side - 6:14, 7:side - 6:14].reshape(2, -1).T
    cells = np.zeros((side, side), int)
    for i, (cy, cx) in enumerate(centres + random.uniform(-2, 2, centres.shape)):
        cells[np.hypot(y - cy, x - cx) < random.uniform(2.6, 3.6)] = i + 1
    dff = 0.15 * transients(random, len(centres), n_frames)
    own = random.uniform(15, 40, (len(centres), 1)) * (1 + dff)
    waves = transients(random, 2, n_frames)[..., None, None]
    haze = 20 * (1 + neuropil * (waves[0] * x + waves[1] * (side - x)) / side)
    light = (np.r_[np.zeros((1, n_frames)), own].T[:, cells] + haze)
    light *= np.linspace(1, 1 - bleaching, n_frames)[:, None, None]
    counts = (100 + random.poisson(light)).astype("u2")[:, None]
    return counts, Truth(None, cells[None], np.arange(len(centres) + 1) > 0), dff


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traces")
    write_minc(folder / "in.mnc", discs()[0])
    voxclust("cells", folder / "in.mnc", folder / "out")
    return folder


@pytest.fixture
def data(finished):
    """The test's folder gets in.mnc, and its cells in `out`."""
    shutil.copytree(finished, ".", dirs_exist_ok=True)
    return read_minc("in.mnc")


def correlations(first, second):
    return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(first, second)])


def assert_as_good_as_true_means(data, truth, planted):
    true_cells = members(truth.cells * truth.active[truth.cells])
    partner = match(true_cells, members(read_cells("out")))
    found = np.flatnonzero(partner >= 0)
    assert len(found) > 0.9 * truth.active.sum()
    ours = correlations(np.load(FULL)[partner[found]], planted[found])
    plain = correlations(true_cells[found] @ data.reshape(len(data), -1).T, planted[found])
    print(f"median {np.median(ours):.4f} against {np.median(plain):.4f}, "
          f"mean {ours.mean():.4f} against {plain.mean():.4f}")
    assert np.median(ours) >= np.median(plain) and ours.mean() >= plain.mean()


@slow
@pytest.mark.parametrize("options", [
    "--seed 31 --shape 600,6,48,64 --assemblies 3",
    *(pytest.param(options, marks=thorough) for options in [
        CASES["usual"], CASES["dim"], CASES["fast"], CASES["flicker"], "--seed 32 --neuropil 0.1",
        f"{CORTEX} --shape 600,1,160,160 --cells 80 --seed 34"])])
def test_traces_of_tissue_are_as_good_as_the_means_of_the_true_cells(options):
    truth = plant(f"{options} --true-traces true.npy")
    voxclust("cells", "tissue.mnc", "out")
    voxclust("traces", "tissue.mnc", "out")
    assert_as_good_as_true_means(read_minc("tissue.mnc"), truth, np.load("true.npy"))


@slow
@thorough
def test_traces_are_as_good_where_nothing_drifts():
    """The plain means then have no fault but noise, so a baseline and a neuropil must add none."""
    truth = plant("--seed 33 --bleaching 0 --true-traces true.npy")
    voxclust("cells", "tissue.mnc", "out")
    voxclust("traces", "tissue.mnc", "out")
    assert_as_good_as_true_means(read_minc("tissue.mnc"), truth, np.load("true.npy"))


def test_only_a_neuropil_and_a_drift_that_are_there_are_taken_out():
    data = discs(neuropil=0, bleaching=0)[0]
    write_minc("in.mnc", data)
    voxclust("cells", "in.mnc", "out")
    voxclust("traces", "--window", 200, "in.mnc", "out")
    assert np.median(correlations(np.load(FULL), by_the_manual(data, True))) > 0.9995


def test_traces_of_an_independent_phantom_are_as_good(data):
    summary = voxclust("traces", "in.mnc", "out").stdout
    assert f"{model('out')['cells']['count']} cells by 400 frames" in summary
    assert np.load(FULL).dtype == "f4" and np.load(FULL).shape == np.load("out/traces.npy").shape
    assert_as_good_as_true_means(*discs())


def by_the_manual(data, present):
    """Without neuropil, and with one window that is the whole recording."""
    series = np.where(present, data, np.nan).reshape(len(data), -1)
    weights = members(read_minc("out/cells.mnc")).multiply(read_minc("out/weights.mnc").ravel())
    means = np.nanmean(series, axis=0)
    share = weights @ np.isfinite(series).T / weights.sum(axis=1).A
    light = weights @ np.nan_to_num(series - means).T / np.where(share > 0.5, share, np.nan)
    return light / weights.sum(axis=1).A


def assert_linear(found, light):
    """With a constant baseline, dF/F is a rising line of the light."""
    np.testing.assert_array_equal(np.isnan(found), np.isnan(light))
    for ours, theirs in zip(found, light):
        known = np.isfinite(theirs)
        line = np.polyfit(theirs[known], ours[known], 1)
        assert line[0] > 0 and np.abs(np.polyval(line, theirs) - ours)[known].max() < 1e-4


def test_a_trace_is_the_weighted_mean_over_its_baseline(data):
    voxclust("traces", "--neuropil", 0, "--window", 400, "in.mnc", "out")
    assert_linear(np.load(FULL), by_the_manual(data, True))
    voxclust("traces", "--clobber", "in.mnc", "out")
    full, fitted = np.load(FULL), np.load("out/traces.npy")
    assert np.median(np.abs(np.percentile(full, 30, axis=1))) < 0.02
    scales = [np.polyfit(a, b, 1)[0] for a, b in zip(fitted, full)]
    assert 0.85 < np.median(scales) < 1.2


def test_neuropil_is_taken_out(data):
    around = data[:, read_minc("out/cells.mnc") == 0].mean(axis=1)
    left = []
    for share in 0, 1:
        voxclust("traces", "--clobber", "--neuropil", share, "in.mnc", "out")
        steps = np.diff(np.load(FULL).mean(axis=0))
        left.append(np.polyfit(np.diff(around), steps, 1)[0])
    assert abs(left[1]) < 0.15 * left[0]


@heavy
@pytest.mark.parametrize("fill, dtype", [(0, "u2"), pytest.param(np.nan, "f4", marks=thorough)])
def test_holes_are_left_out(fill, dtype):
    data = discs()[0]
    present = np.ones(data.shape, bool)
    present[[0, 100, 101, 102, 399]] = present[200:260, :, :, :6] = present[30:50, :, -9:] = False
    write_minc("in.mnc", np.where(present, data, fill).astype(dtype))
    voxclust("fit", "in.mnc", "store")
    voxclust("cells", "store", "out")
    summary = voxclust("traces", "--neuropil", 0, "--window", 400, "in.mnc", "out").stdout
    light = by_the_manual(data, present)
    assert_linear(np.load(FULL), light)
    assert f"{np.isnan(light).sum():,} values are NaN" in summary
    voxclust("traces", "--clobber", "in.mnc", "out")
    assert (np.isnan(np.load(FULL)) == np.isnan(light)).all() and np.nanmin(np.load(FULL)) > -0.3


def least_budget(*words, **options):
    return refused("traces", "--memory", "1M", *words, **options).split("--memory ")[-1].split()[0]


@heavy
def test_the_bytes_are_the_same_however_the_recording_is_read(data):
    voxclust("traces", "--threads", 1, "in.mnc", "out")
    right = Path(FULL).read_bytes()
    write_minc("bands.mnc", data.astype("f8"), chunks=(7, 1, 5, 72), compression="gzip",
               compression_opts=1)
    shutil.move("out", "moved")
    for words, stdin in [(["--threads", 3, "in.mnc"], b""), (["bands.mnc"], b""),
                         (["--like", "in.mnc", "-"], data.astype("f4").tobytes())]:
        words = ["--clobber", *words, "moved"]
        for memory in "1G", least_budget(*words, stdin=stdin):
            voxclust("traces", "--memory", memory, *words, stdin=stdin)
            assert Path("moved/traces-full.npy").read_bytes() == right
    voxclust("traces", "--clobber", "in.mnc", "moved",
             env={**os.environ, "VOXCLUST_READER": "copy"})
    assert Path("moved/traces-full.npy").read_bytes() == right


@heavy
def test_the_frames_and_voxels_are_those_of_the_cells():
    data = discs()[0]
    write_minc("in.mnc", data)
    chosen = ["--frames", "13:349", "--roi", ":,57:71,:"]
    voxclust("cells", *chosen, "--diameter", 6, "in.mnc", "out")
    voxclust("traces", "--neuropil", 0, "--window", 400, "in.mnc", "out")
    assert_linear(np.load(FULL), by_the_manual(data[13:350], True))
    voxclust("traces", "--clobber", *chosen, "in.mnc", "out")
    assert "other --frames" in refused("traces", "--clobber", "--frames", "0:336", "in.mnc", "out",
                                       code=2)


def test_another_recording_is_refused(data):
    before = files("out")
    brighter = data.copy()
    brighter[:, read_minc("out/cells.mnc") == 1] += 1
    for other, sign in [(data[:-1], "399 frames"), (data[::-1], "of frame"),
                        (data[[*range(398), 399, 398]], "of frame 39"), (brighter, "mean differs")]:
        write_minc("other.mnc", other)
        message = refused("traces", "other.mnc", "out")
        assert "other.mnc is not the recording that out/store" in message and sign in message
    assert "standard input" in refused("traces", "--like", "in.mnc", "--type", "uint16", "-", "out",
                                       stdin=data[:-1].tobytes())
    assert files("out") == before


def test_the_store_is_found_or_asked_for(data):
    voxclust("traces", "in.mnc", "out")
    shutil.move("out/store", "named")
    voxclust("cells", "named", "second")
    voxclust("traces", "in.mnc", "second")
    assert Path("second/traces-full.npy").read_bytes() == Path(FULL).read_bytes()
    shutil.move("named", "moved")
    words = ["--clobber", "in.mnc", "second"]
    assert "give --store" in refused("traces", *words)
    voxclust("fit", "in.mnc", "other")
    assert "other is not the store" in refused("traces", "--store", "other", *words)
    voxclust("traces", "--store", "moved", *words)


def test_traces_last_as_long_as_their_cells(data):
    before = files("out")
    voxclust("traces", "in.mnc", "out")
    after = files("out")
    right = after.pop("traces-full.npy")
    assert after == before
    assert "--clobber" in refused("traces", "in.mnc", "out")
    voxclust("assemblies", "out", "out")
    assert Path(FULL).read_bytes() == right
    assert 'id="measured"' in Path("out/report.html").read_text()
    voxclust("cells", "--clobber", "--diameter", 9, "out/store", "out")
    assert not Path(FULL).exists() and 'id="measured"' not in Path("out/report.html").read_text()


def test_results_without_voxels_or_without_cells():
    np.save("table.npy", transients(np.random.default_rng(1), 5, 200))
    write_minc("in.mnc", np.random.default_rng(1).poisson(50, (60, 1, 16, 16)).astype("u2"))
    voxclust("assemblies", "--table", "table.npy", "table")
    assert "come from a table" in refused("traces", "in.mnc", "table")
    assert "no finished results" in refused("traces", "in.mnc", "nowhere")
    voxclust("cells", "in.mnc", "out")
    voxclust("traces", "in.mnc", "out")
    assert np.load(FULL).shape == (0, 60)


@slow
def test_a_real_recording_agrees_with_its_fitted_traces():
    voxclust("cells", sample("mouse.mnc"), "out")
    voxclust("traces", sample("mouse.mnc"), "out")
    assert np.median(correlations(np.load(FULL), np.load("out/traces.npy"))) > 0.5


@thorough
@pytest.mark.skipif(SANITIZED, reason="measures memory")
def test_the_least_budget_is_kept():
    plant("--seed 35 --shape 2000,10,100,136")
    voxclust("cells", "--basis", 40, "tissue.mnc", "out")
    memory = least_budget("tissue.mnc", "out")
    assert peak_memory("traces", "--memory", memory, "tissue.mnc", "out") <= int(memory[:-1]) < 64
