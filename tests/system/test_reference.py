"""The answers in tests/reference, through the whole program."""

import numpy as np
import pytest

from support import REFERENCE, coefficients, model, read_minc, table, voxclust, write_minc


def numbers(name):
    return np.loadtxt(REFERENCE / name, delimiter=",", skiprows=1)


@pytest.mark.parametrize("detrend", ["none", "linear", "residual"])
@pytest.mark.parametrize("stem, d", [("", 10), ("", 25), ("_gap", 25), ("_lone", 25)])
def test_coefficients(stem, d, detrend):
    series = numbers(f"bspline{stem}_series.csv")
    write_minc("in.mnc", series[:, None, None, 1:], times=series[:, 0])
    result = voxclust("fit", "--exact", "--basis", d, "--detrend", detrend, "in.mnc", "store")
    rows = [r for r in table(REFERENCE / f"bspline{stem}_coef_d{d}.csv") if r["detrend"] == detrend]
    expected = np.array([[float(r[f"b{j + 1}"]) for j in range(d)] for r in rows])

    found = coefficients("store")
    assert np.isnan(found[0]).all()  # the first series is constant
    # The sums are float32, and a gap magnifies their rounding by up to 1e3.
    tolerance = 2e-4 if stem else 2e-6
    np.testing.assert_allclose(found[1:], expected[1:], atol=tolerance * np.abs(expected).max())
    assert ("longest gap" in result.stderr) == bool(stem)


@pytest.mark.parametrize("case", table(REFERENCE / "tkmeans_summary.csv"), ids=lambda c: c["case"])
def test_trimmed_kmeans_from_the_store(case):
    """Each row becomes the coefficients of a cubic spline with one inner knot."""
    t = np.linspace(0, 1, 41)
    left, right = np.clip(1 - 2 * t, 0, 1) ** 3, np.clip(2 * t - 1, 0, 1) ** 3
    design = np.c_[left, 2 * (1 - t) ** 3 - 2 * left, 0 * t, 2 * t ** 3 - 2 * right, right]
    design[:, 2] = 1 - design.sum(axis=1)
    write_minc("in.mnc", (design @ numbers("tkmeans_data.csv").T)[:, None, None, :])
    voxclust("run", "--exact", "--basis", 5, "--detrend", "none", "--metric", "plain",
             "-k", case["k"], "--alpha", case["alpha"], "--starts", 100, "in.mnc", "out")

    rows = [r for r in table(REFERENCE / "tkmeans_centres.csv") if r["case"] == case["case"]]
    expected = np.array([[float(r[f"x{j + 1}"]) for j in range(5)] for r in rows])
    centres = np.array(model("out")["centres"])
    order = np.abs(centres[:, None] - expected).sum(axis=2).argmin(axis=1)
    np.testing.assert_allclose(centres, expected[order], atol=1e-4)
    nearest = [int(r[case["case"] + "_nearest"]) for r in table(REFERENCE / "tkmeans_labels.csv")]
    assert list(order[read_minc("out/labels.mnc").ravel() - 1] + 1) == nearest
    kept = [int(r["kept"]) for r in table("out/clusters.csv")]
    assert kept == [int(rows[i]["size"]) for i in order]
