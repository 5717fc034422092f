"""The smooth command."""

import os
import re

import h5py
import numpy as np
import pytest

from support import files, heavy, read_minc, refused, voxclust, write_minc

FRAMES = 48


def wrong(truth, labels):
    """The share of voxels whose cluster is mostly of another population."""
    counts = np.zeros((labels.max() + 1, truth.max() + 1))
    np.add.at(counts, (labels, truth), 1)
    return 1 - counts.max(1).sum() / truth.size


def record(truth, signals, steps=(1, 1, 1)):
    """Population p has a wave of its own, signals[p - 1] standard errors long. 0 is constant."""
    phase = 2 * np.pi * np.arange(FRAMES) / FRAMES
    waves = [np.zeros(FRAMES)] + [
        size * np.sqrt(2 / FRAMES) * np.cos(phase * (i // 2 + 1) + i % 2 * np.pi / 2)
        for i, size in enumerate(signals)]
    noise = np.random.default_rng(1).normal(size=(FRAMES, *truth.shape)) * (truth > 0)
    write_minc("brain.mnc", (100 + np.moveaxis(np.array(waves)[truth], -1, 0) + noise).astype("f4"))
    with h5py.File("brain.mnc", "r+") as file:
        for name, step in zip("zyx", steps):
            file[f"minc-2.0/dimensions/{name}space"].attrs["step"] = float(step)


def cluster(k, *options):
    voxclust("run", "--clobber", "--detrend", "none", "-k", k, *options, "brain.mnc", "out")
    return read_minc("out/labels.mnc")


def smooth(*options):
    summary = voxclust("smooth", "--clobber", *options, "out/store", "out").stdout
    return read_minc("out/labels-smooth.mnc"), float(re.search(r"beta: +([^,]+)", summary)[1])


def quadrants(shape):
    _, y, x = np.indices(shape)
    return 1 + (2 * y >= shape[1]) + 2 * (2 * x >= shape[2])


@heavy
def test_removes_nine_in_ten_errors():
    voxclust("simulate", "--shape", "200,8,64,64", "--noise", 23, "--background", 0, "--truth",
             "truth.mnc", "brain.mnc")
    voxclust("run", "-k", 7, "brain.mnc", "out")
    truth = read_minc("truth.mnc")
    before = wrong(truth, read_minc("out/labels.mnc"))
    assert 0.15 < before < 0.25
    assert wrong(truth, smooth()[0]) < before / 10


@pytest.mark.parametrize("options", [(), ("--model", "gmm", "--covariance", "shared")])
@heavy
def test_keeps_clear_structures_one_voxel_thin(options):
    truth = quadrants((16, 48, 48))
    diagonal = np.arange(26, 46)
    truth[8, 12, 4:44] = truth[:, 30:44, 10] = truth[4, diagonal, diagonal] = 5
    record(truth, [1.9] * 4 + [8])
    labels = cluster(5, *options)
    smoothed, _ = smooth()
    assert 0.15 < wrong(truth, labels) < 0.25
    assert wrong(truth, smoothed) < wrong(truth, labels) / 10
    assert np.array_equal(smoothed == smoothed[8, 12, 4], truth == 5)


@pytest.mark.parametrize("options", [(), ("--model", "gmm"), ("--metric", "correlation"),
                                     ("--dff",)])
def test_no_strength_changes_nothing(options):
    truth = quadrants((3, 20, 30))
    truth[1, 5:9] = 0
    record(truth, [2] * 4)
    labels = cluster(11, *options)
    assert np.array_equal(smooth("--beta", 0)[0], labels)


@pytest.mark.parametrize("beta", [0, 0.3, 0.6])
def test_estimates_the_strength_of_a_potts_field(beta):
    """The field is drawn by Gibbs sampling, in a plane where diagonal neighbours weigh a half."""
    random = np.random.default_rng(3)
    field = random.integers(3, size=(128, 128))
    steps = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]
    for y0, x0 in [(0, 0), (0, 1), (1, 0), (1, 1)] * 30:
        same = np.pad(np.eye(3)[field], ((1, 1), (1, 1), (0, 0)))
        votes = sum(same[1 + y0 + y:129 + y:2, 1 + x0 + x:129 + x:2] / (y * y + x * x)
                    for y, x in steps)
        field[y0::2, x0::2] = (beta * votes + random.gumbel(size=votes.shape)).argmax(-1)
    record(1 + field[None], [5] * 3)
    cluster(3)
    assert smooth()[1] == pytest.approx(beta, abs=0.03)


def test_respects_the_spacing():
    """Slices alternate, so they help each other only if they are far apart."""
    truth = 1 + np.indices((8, 32, 32))[0] % 2
    record(truth, [1.2, 1.2], steps=(-6, 1, 1))
    before = wrong(truth, cluster(2))
    assert wrong(truth, smooth("--beta", 1)[0]) < before / 10
    record(truth, [1.2, 1.2], steps=(1, 6, 6))
    cluster(2)
    assert wrong(truth, smooth("--beta", 1)[0]) > before


def test_voxels_without_a_label_neither_get_one_nor_pass_one_on():
    truth = quadrants((1, 40, 40))
    truth[0, 4:15, 4:15] = 0
    truth[0, 5:14:2, 5:14:2] = 4
    record(truth, [2] * 4)
    labels = cluster(4)
    smoothed, _ = smooth("--beta", 5)
    assert np.array_equal(smoothed == 0, truth == 0)
    assert np.array_equal(smoothed[0, 4:15, 4:15], labels[0, 4:15, 4:15])


def test_slabs_leave_no_seams_and_threads_no_trace():
    """Slabs meet at x = 1024, at y = 32 and between the planes."""
    truth = quadrants((2, 40, 1100))
    record(truth, [1.9] * 4)
    cluster(4, "--sample", 4000)
    least = refused("smooth", "--memory", "41M", "out/store", "out").split()[-1]
    smoothed, beta = smooth("--threads", 1, "--memory", least)
    again, same_beta = smooth("--threads", 3)
    assert np.array_equal(smoothed, again) and beta == same_beta
    assert wrong(truth, smoothed) < 0.005
    assert wrong(truth[:, 31:33], smoothed[:, 31:33]) < 0.005
    assert wrong(truth[..., 1023:1025], smoothed[..., 1023:1025]) < 0.02


def test_adds_to_finished_results_of_the_same_store():
    record(quadrants((2, 16, 16)), [3] * 4)
    cluster(4)
    before = files("out")
    assert "no finished results" in refused("smooth", "out/store", "none")
    assert not os.path.exists("none")
    voxclust("fit", "brain.mnc", "other")
    assert "another store" in refused("smooth", "other", "out")
    assert "--beta" in refused("smooth", "--beta", 1e9, "out/store", "out", code=2)
    assert files("out") == before

    voxclust("smooth", "out/store", "out")
    changed = {name for name, data in files("out").items() if before.get(name) != data}
    assert {name for name in changed if "figure" not in name} == {"labels-smooth.mnc",
                                                                  "report.html"}
    assert "--clobber" in refused("smooth", "out/store", "out")
    voxclust("cluster", "--clobber", "-k", 1, "out/store", "out")
    assert not os.path.exists("out/labels-smooth.mnc")
    assert np.all(smooth()[0] == 1)
