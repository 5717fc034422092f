"""The main job, with no options, on two real recordings.

They have no ground truth. So the results are computed again from the raw voxels, and are held to
what the program is never told: that neighbours are alike, and so are interleaved frames."""

import nibabel
import numpy as np
import pytest
from scipy.interpolate import BSpline

from support import (agreement, model, read_minc, sample, shell, slow, table, tool, voxclust,
                     write_minc)

pytestmark = slow

# k is what the default seed gives. It pins the search, and is not a count of the populations.
EXPECTED = {"fish.mnc": {"k": 3, "constant": 4762, "neighbours": 0.85, "halves": 0.99},
            "mouse.mnc": {"k": 11, "constant": 66, "neighbours": 0.5, "halves": 0.85}}


@pytest.fixture(scope="module", params=EXPECTED)
def run(request, tmp_path_factory):
    """The recording's path, the folder of its results, and what is expected of them."""
    path, out = sample(request.param), tmp_path_factory.mktemp("real") / "out"
    voxclust("run", path, out)
    return path, out, EXPECTED[request.param]


def test_file_and_pipe_give_the_same_labels(run):
    path, out, _ = run
    shell(f"mincextract -float '{path}' | voxclust run --like '{path}' - pipe")
    assert np.array_equal(read_minc(out / "labels.mnc"), read_minc("pipe/labels.mnc"))


def test_other_programs_read_the_volumes(run):
    path, out, expected = run
    labels, recording = nibabel.load(out / "labels.mnc"), read_minc(path)
    sizes = np.bincount(labels.get_fdata().astype(int).ravel())
    assert labels.shape == recording.shape[1:]
    assert sizes[0] == expected["constant"] and model(out)["k"] == expected["k"]
    assert list(sizes[1:]) == [int(row["voxels"]) for row in table(out / "clusters.csv")]
    assert float(tool("mincstats", "-quiet", "-max", out / "labels.mnc").stdout) == expected["k"]
    assert tool("mincinfo", "-vardims", "image", out / "labels.mnc").stdout.split() == [
        "zspace", "yspace", "xspace"]
    np.testing.assert_allclose(read_minc(out / "mean.mnc"), recording.mean(axis=0), rtol=1e-5)


def detrended_splines(series, d):
    """The fitted curve of each column, less its straight line but with its mean."""
    t = np.linspace(-1, 1, len(series))
    design = BSpline.design_matrix(t, np.r_[[-1] * 3, np.linspace(-1, 1, d - 2), [1] * 3], 3)
    orthonormal = np.linalg.qr(design.toarray())[0]
    return orthonormal @ (orthonormal.T @ series) - np.outer(t, t @ series) / (t @ t)


def test_the_result_is_a_trimmed_k_means_of_the_raw_voxels(run):
    path, out, _ = run
    recording = read_minc(path)
    varies = np.ptp(recording, axis=0) > 0
    labels, distances = (read_minc(out / f"{name}.mnc") for name in ("labels", "distance"))
    assert np.array_equal(labels > 0, varies)

    curves = detrended_splines(recording[:, varies].astype(float), model(out)["basis"]["size"])
    centres = np.loadtxt(out / "curves.csv", delimiter=",", skiprows=1)[:, 1:]
    apart = np.array([np.linalg.norm(curves.T - centre, axis=1) for centre in centres.T])
    own = apart[labels[varies] - 1, np.arange(varies.sum())]
    # The store rounds each coefficient by up to 1% of its standard error.
    np.testing.assert_allclose(distances[varies], own, rtol=5e-3)
    np.testing.assert_allclose(own, apart.min(axis=0), rtol=5e-3)

    # One more step would gain next to nothing.
    kept = np.argsort(own)[:len(own) * 95 // 100]
    members = [kept[labels[varies][kept] == c] for c in range(1, len(apart) + 1)]
    assert [len(m) for m in members] == [int(row["kept"]) for row in table(out / "clusters.csv")]
    after = sum(len(m) * curves[:, m].var(axis=1).sum() for m in members)
    assert after > (1 - 1e-4) * (own[kept] ** 2).sum()


def test_neighbours_share_their_label(run):
    """By chance a third would in the fish, and a tenth in the mouse."""
    _, out, expected = run
    labels = read_minc(out / "labels.mnc")
    left, right = labels[..., :-1], labels[..., 1:]
    assert (left == right)[(left > 0) & (right > 0)].mean() > expected["neighbours"]


def test_even_and_odd_frames_give_like_clusters(run):
    path, _, expected = run
    for first, half in enumerate(["even", "odd"]):
        write_minc(f"{half}.mnc", read_minc(path)[first::2])
        voxclust("run", "-k", expected["k"], f"{half}.mnc", half)
    assert agreement("even/labels.mnc", "odd/labels.mnc") > expected["halves"]
