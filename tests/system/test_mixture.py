"""cluster --model gmm."""

import numpy as np
import pytest

from faults import with_fault
from support import (REFERENCE, SANITIZED, agreement, call, coefficients, heavy, model, read_minc,
                     refused, table, voxclust, write_minc)

KINDS = ["full", "shared", "diagonal", "spherical"]


def reference(name):
    return np.loadtxt(REFERENCE / name, delimiter=",", skiprows=1)


def store_of(rows):
    """A store with these rows of four coefficients: cubic B-splines are then Bernstein's."""
    t = np.linspace(0, 1, 12)[:, None]
    design = np.array([1, 3, 3, 1]) * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)
    write_minc("rows.mnc", (design @ rows.T).astype("f4").reshape(12, 1, 1, -1))
    voxclust("fit", "--basis", 4, "--detrend", "none", "--exact", "rows.mnc", "store")


def mixture(*options, out="out"):
    voxclust("cluster", "--model", "gmm", *options, "store", out)
    saved = model(out)
    return (np.array(saved["mixture"]["weights"]), np.array(saved["centres"]),
            np.load(f"{out}/covariances.npy"))


def volume(name, out="out"):
    return read_minc(f"{out}/{name}.mnc").ravel()


def log_densities(rows, weights, means, covariances):
    """log(weight * density) by row and component, within the span of the covariances."""
    columns = []
    for weight, mean, covariance in zip(weights, means, covariances):
        values, vectors = np.linalg.eigh(covariance)
        z = (rows - mean) @ vectors / np.sqrt(values)
        columns.append(np.log(weight) - ((z * z).sum(1) + np.log(2 * np.pi * values).sum()) / 2)
    return np.array(columns).T


def phantom(*options, shape="160,4,32,32", fit=()):
    voxclust("simulate", "--shape", shape, "--populations", 4, "--truth", "truth.mnc", *options,
             "brain.mnc")
    voxclust("fit", "--basis", 20, *fit, "brain.mnc", "store")


# The full mixture is the same in any linear coordinates. The tolerances allow for float32.
@pytest.mark.parametrize("metric", ["plain", "curve", "columns"])
def test_matches_the_reference(metric):
    store_of(reference("gmm_data.csv"))
    weights, means, covariances = mixture("-k", 3, "--alpha", 0, "--metric", metric)
    expected, posteriors = reference("gmm_parameters.csv"), reference("gmm_labels.csv")
    order = np.argsort([np.abs(means - mean).sum(1).argmin() for mean in expected[:, 2:6]])
    np.testing.assert_allclose(weights, expected[order, 1], atol=1e-5)
    np.testing.assert_allclose(means, expected[order, 2:6], atol=5e-5)
    np.testing.assert_allclose(covariances.reshape(3, 16), expected[order, 6:], atol=1e-4)
    assert np.array_equal(order[volume("labels") - 1] + 1, posteriors[:, 1])
    np.testing.assert_allclose(volume("confidence"), posteriors[:, 2:].max(1), atol=5e-4)

    mixture("-k", 1, "--alpha", 0, "--metric", metric, out="one")
    for out, (_, parameters, likelihood) in zip(["one", "out"], reference("gmm_summary.csv")):
        assert model(out)["mixture"]["parameters"] == parameters
        assert float(table(f"{out}/selection.csv")[0]["penalty"]) == parameters
        assert model(out)["mixture"]["log_likelihood"] == pytest.approx(likelihood, abs=2e-3)


@pytest.mark.parametrize("kind, parameters", zip(KINDS, [44, 24, 26, 17]))
def test_is_a_fixed_point_of_trimmed_em(kind, parameters):
    rows = reference("gmm_data.csv")
    rows[:10] += np.random.default_rng(1).normal(0, 50, (10, 4))
    store_of(rows)
    weights, means, covariances = mixture("-k", 3, "--alpha", 0.1, "--metric", "plain",
                                          "--covariance", kind)
    joint = log_densities(rows, weights, means, covariances)
    density = np.logaddexp.reduce(joint, axis=1)
    kept = np.argsort(-density)[:450]
    shares = np.exp(joint - density[:, None])[kept]
    masses = shares.sum(0)
    scatter = np.array([(w * (rows[kept] - m).T) @ (rows[kept] - m) / w.sum()
                        for w, m in zip(shares.T, means)])
    expected = {"full": scatter,
                "shared": [np.average(scatter, axis=0, weights=masses)] * 3,
                "diagonal": scatter * np.eye(4),
                "spherical": [np.trace(s) / 4 * np.eye(4) for s in scatter]}[kind]
    np.testing.assert_allclose(weights, masses / 450, atol=1e-4)
    np.testing.assert_allclose(means, shares.T @ rows[kept] / masses[:, None], atol=1e-4)
    np.testing.assert_allclose(covariances, expected, atol=2e-4)
    assert kept.min() >= 10
    assert np.array_equal(volume("labels"), joint.argmax(1) + 1)
    np.testing.assert_allclose(volume("distance"),
                               np.linalg.norm(rows - means[joint.argmax(1)], axis=1), rtol=1e-4)
    assert [int(row["kept"]) for row in table("out/clusters.csv")] == list(
        np.bincount(joint.argmax(1)[kept]))
    saved = model("out")["mixture"]
    assert (saved["parameters"], saved["kept"]) == (parameters, 450)
    assert saved["log_likelihood"] == pytest.approx(density[kept].sum(), abs=2e-3)


@pytest.mark.parametrize("detrend, rank", [("linear", 19), ("residual", 18)])
def test_leaves_out_the_directions_that_detrending_empties(detrend, rank):
    phantom(fit=("--detrend", detrend, "--exact"))
    weights, means, covariances = mixture("-k", 5, "--alpha", 0)
    rows = coefficients("store").astype(float)
    span = np.linalg.svd(rows - rows.mean(0), full_matrices=False)[2][:rank].T
    joint = log_densities(rows @ span, weights, means @ span, span.T @ covariances @ span)
    saved = model("out")["mixture"]
    assert saved["parameters"] == 5 * (rank * rank + 3 * rank + 2) // 2 - 1
    assert saved["log_likelihood"] == pytest.approx(np.logaddexp.reduce(joint, 1).sum(), rel=1e-5)
    assert agreement("truth.mnc", "out/labels.mnc") > 0.99


@pytest.mark.parametrize("kind", KINDS)
def test_chooses_k(kind):
    """The groups are round and alike, so that every kind of covariance suits them."""
    groups = np.repeat(np.arange(4), [900, 600, 300, 200])
    store_of(8 * np.tri(4)[groups] + np.random.default_rng(1).normal(size=(2000, 4)))
    mixture("-k", "2:14", "--covariance", kind, "--metric", "plain")
    assert model("out")["k"] == 4
    assert np.mean(volume("labels") == groups + 1) > 0.999


@pytest.mark.parametrize("kind", KINDS)
def test_does_not_collapse(kind):
    """On a hundred equal voxels, and on a cluster with fewer voxels than dimensions."""
    random = np.random.default_rng(2)
    sizes = [300, 100, 3]
    store_of(np.vstack([random.normal(0, 1, (300, 4)), np.tile([20, 25, 20, 25], (100, 1)),
                        random.normal(60, 1, (3, 4))]))
    _, _, covariances = mixture("-k", 3, "--alpha", 0, "--covariance", kind)
    assert np.array_equal(volume("labels"), np.repeat([1, 2, 3], sizes))
    assert np.linalg.eigvalsh(covariances[1]).min() > 1e-8
    assert np.linalg.eigvalsh(covariances[2]).min() > 0.01
    assert np.all(volume("confidence") == 1)


def test_a_wild_voxel_is_trimmed():
    rows = reference("gmm_data.csv")
    rows[0] = [1e25, -1e25, 3e25, 0]
    store_of(rows)
    mixture("-k", 3)
    assert np.isfinite(volume("confidence")).all() and np.isfinite(volume("distance")).all()
    assert np.abs(model("out")["centres"]).max() < 10


@pytest.mark.parametrize("kind", [pytest.param("full", marks=heavy), "diagonal"])
def test_threads_and_budget_change_nothing(kind):
    phantom("--noise", 25, shape="24,2,64,64" if SANITIZED else "80,8,64,64")
    options = ("-k", 5, "--sample", 500 if SANITIZED else 3000, "--covariance", kind)
    least = refused("cluster", "--model", "gmm", *options, "--memory", "41M", "store", "a").split()
    mixture(*options, "--threads", 1, "--memory", least[-1], out="a")
    mixture(*options, "--threads", 3, out="b")
    assert model("a")["passes"] > 2 and volume("confidence", "a").min() < 0.6
    assert model("a")["space"] == model("b")["space"]
    for name in "labels", "confidence", "distance":
        assert np.array_equal(volume(name, "a"), volume(name, "b"))


def test_results_of_k_means_have_no_mixture_files(tmp_path):
    phantom()
    mixture("-k", 3)
    voxclust("cluster", "--clobber", "-k", 3, "store", "out")
    assert not list(tmp_path.glob("out/co*"))


def test_wrong_calls():
    assert "needs --model gmm" in refused("cluster", "--covariance", "full", "s", "o", code=2)
    assert "spherical" in refused("cluster", "--model", "gmm", "--covariance", "tied", "s", "o",
                                  code=2)


def test_resumes_after_every_round():
    phantom("--noise", 25, shape="80,2,32,32")
    command = ("cluster", "--model", "gmm", "--dff", "-k", "2:3", "--sample", 512, "store")
    voxclust(*command, "right", env=with_fault())
    # Each run saves one more round, and dies as it begins to save the next.
    dying = with_fault("write 5 kill .voxclust-checkpoint.", VOXCLUST_HURRY="1")
    for _ in range(200):
        result = call("voxclust", *command, "out", env=dying)
        if result.returncode >= 0:
            break
    assert "resumed" in result.stdout and model("out")["passes"] > 2
    assert model("out")["space"] == model("right")["space"]
    assert np.array_equal(volume("confidence"), volume("confidence", "right"))
