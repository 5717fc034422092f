"""The outputs of stage 2, computed again in NumPy from the store."""

import numpy as np
import pytest

from support import REFERENCE, coefficients, model, read_minc, table, voxclust, write_minc

DESIGN = np.loadtxt(REFERENCE / "bspline_design_d10.csv", delimiter=",", skiprows=1)
TIMES, X = DESIGN[:, 0], DESIGN[:, 1:]


@pytest.fixture
def rows():
    """Fits 3,000 voxels in four groups, of which the first ten are constant."""
    random = np.random.default_rng(1)
    means = random.normal(100, 6, (4, 10))[random.integers(4, size=3000)]
    series = X @ means.T + random.normal(0, 4, (len(TIMES), 3000))
    series[:, :10] = 7
    write_minc("in.mnc", series.reshape(-1, 3, 25, 40).astype("f4"), times=TIMES)
    voxclust("fit", "--basis", 10, "in.mnc", "store")
    return coefficients("store")[10:].astype(float)


def squared_distances(rows, centres, metric):
    root = {"curve": X.T, "columns": np.diag(1 / rows.std(axis=0, ddof=1)), "plain": np.eye(10)}
    return (((rows[:, None] - centres) @ root[metric]) ** 2).sum(axis=2)


@pytest.mark.parametrize("metric", ["curve", "columns", "plain"])
def test_outputs_belong_to_the_centres(rows, metric):
    voxclust("cluster", "-k", 4, "--alpha", 0.2, "--metric", metric, "store", "out")
    centres = np.array(model("out")["centres"])
    squares = squared_distances(rows, centres, metric)
    nearest, least = squares.argmin(axis=1), squares.min(axis=1)
    assert list(read_minc("out/labels.mnc").ravel()) == [0] * 10 + list(nearest + 1)
    np.testing.assert_allclose(read_minc("out/distance.mnc").ravel()[10:], least ** 0.5, rtol=1e-4)

    kept = np.argsort(least)[:len(rows) * 8 // 10]
    for i, cluster in enumerate(table("out/clusters.csv")):
        members = kept[nearest[kept] == i]
        assert (int(cluster["voxels"]), int(cluster["kept"])) == (sum(nearest == i), len(members))
        np.testing.assert_allclose(centres[i], rows[members].mean(axis=0), rtol=1e-5)

    curves = np.loadtxt("out/curves.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(curves, np.c_[TIMES, X @ centres.T], rtol=1e-7)
    assert (np.diff(curves[:, 1:].mean(axis=0)) > 0).all()


def test_the_criterion_picks_k(rows):
    voxclust("cluster", "-k", "2:20", "store", "out")
    selection = np.genfromtxt("out/selection.csv", delimiter=",", names=True)
    weight = max(2 * model("out")["kappa"], np.log(len(rows)) / (2 * len(rows)))
    assert list(selection["penalty"]) == list(range(20, 201, 10))
    np.testing.assert_allclose(selection["criterion"],
                               selection["contrast"] + weight * selection["penalty"])
    assert model("out")["k"] == selection["k"][selection["criterion"].argmin()] == 4


def test_the_preset_follows_the_paper(rows):
    voxclust("cluster", "--preset", "paper", "-k", 4, "store", "out")
    found = model("out")
    assert (found["alpha"], found["metric"], found["starts"]) == (0.9, "columns", 20)
    assert sum(int(row["kept"]) for row in table("out/clusters.csv")) == len(rows) // 10

    # The contrast is equation 9 over every voxel. It is taken before the last steps.
    squares = squared_distances(rows, np.array(found["centres"]), "columns")
    likelihood = np.log(np.exp(-squares / 2).mean(axis=1)).mean() - 5 * np.log(2 * np.pi)
    assert float(table("out/selection.csv")[0]["contrast"]) == pytest.approx(-likelihood, rel=1e-3)


def test_the_preset_has_no_floor(rows):
    result = voxclust("cluster", "--preset", "paper", "-k", "2:16", "--starts", 3, "store", "out")
    found = model("out")
    selection = np.genfromtxt("out/selection.csv", delimiter=",", names=True)
    assert found["selection"]["decided_by"] == "slope"
    criterion = selection["contrast"] + 2 * found["kappa"] * selection["penalty"]
    assert found["k"] == selection["k"][criterion.argmin()]
    assert ("negative slope" in result.stderr) == (found["kappa"] < 0)


def test_a_narrow_range_warns_at_its_edge(rows):
    assert "top edge" in voxclust("cluster", "-k", "2:3", "store", "low").stderr
    assert "bottom edge" in voxclust("cluster", "-k", "4:8", "store", "high").stderr
