"""cluster --metric correlation and --dff."""

import numpy as np
import pytest

from support import agreement, heavy, model, read_minc, refused, table, voxclust, write_minc

OPTIONS = [("--metric", "correlation"), ("--dff", "--offset", 100),
           ("--dff", "--offset", 100, "--baseline", 20)]


def curves(name):
    return np.loadtxt(f"out/{name}.csv", delimiter=",", skiprows=1)[:, 1:].T


def cubics(n=300):
    """Series that the basis holds exactly, at levels a hundredfold apart over an offset of 100."""
    random = np.random.default_rng(1)
    t = np.linspace(-1, 1, 40)
    shapes = np.array([t * t, t ** 3 - t, t])[np.arange(n) % 3]
    shapes += random.normal(0, 0.1, (n, 4)) @ t ** np.arange(4)[:, None]
    return (100 + np.geomspace(10, 1000, n)[:, None] * (1 + 0.3 * shapes)).astype("f4")


def run(series, *options, detrend="none"):
    write_minc("brain.mnc", np.ascontiguousarray(series.T, "f4").reshape(series.shape[1], 1, 1, -1))
    voxclust("run", "--exact", "--detrend", detrend, *options, "brain.mnc", "out")
    return read_minc("out/labels.mnc").ravel() - 1, read_minc("out/distance.mnc").ravel()


@pytest.mark.parametrize("options", OPTIONS)
@heavy
def test_finds_populations_whatever_their_brightness(options):
    voxclust("simulate", "--shape", "200,4,40,40", "--spread", 10, "--truth", "truth.mnc", "b.mnc")
    voxclust("run", "-k", "2:20", *options, "b.mnc", "out")
    truth = read_minc("truth.mnc")
    write_minc("tissue.mnc", truth * (truth <= 7), axes="zspace,yspace,xspace")
    assert model("out")["k"] == 8  # with the background
    assert agreement("tissue.mnc", "out/labels.mnc") > 0.99


def test_correlation_is_the_distance_between_standardised_curves():
    series = cubics().astype(float)
    labels, distance = run(series, "-k", 3, "--alpha", 0, "--metric", "correlation")
    z = (series - series.mean(1)[:, None]) / series.std(1)[:, None]
    np.testing.assert_allclose(curves("activity"), [z[labels == c].mean(0) for c in range(3)],
                               atol=1e-4)
    np.testing.assert_allclose(distance, np.sqrt(((z - curves("activity")[labels]) ** 2).mean(1)),
                               atol=1e-4)


@pytest.mark.parametrize("baseline", ["mean", "20%"])
def test_dff_has_the_stated_baseline_offset_and_floor(baseline):
    series = cubics().astype(float)
    labels, distance = run(series, "-k", 3, "--alpha", 0.1, "--dff", "--offset", 100, "--baseline",
                           baseline)
    floor = 0.05 * np.sort(series.mean(1) - 100)[-4]
    f0 = series.mean(1) if baseline == "mean" else np.sort(series[:, 2::4])[:, 1]
    dff = (series - f0[:, None]) / np.maximum(f0 - 100, floor)[:, None]
    stated = model("out")["dff"]
    assert (stated["offset"], stated["floor"]) == (100, pytest.approx(floor))
    assert stated.get("percentile", stated["baseline"]) == {"mean": "mean", "20%": 20}[baseline]
    np.testing.assert_allclose(distance, np.linalg.norm(dff - curves("activity")[labels], axis=1),
                               atol=2e-4)

    # Curves stay in intensity units, over the kept voxels, and in order of level.
    kept = distance <= np.sort(distance)[269]
    np.testing.assert_allclose(curves("curves"),
                               [series[kept & (labels == c)].mean(0) for c in range(3)], rtol=1e-5)
    levels = [float(row["level"]) for row in table("out/clusters.csv")]
    assert levels == sorted(levels) == pytest.approx(curves("curves").mean(1))


def test_saturated_voxels_do_not_set_the_floor():
    series = cubics()
    series[::20] = 65535
    run(series, "-k", 3, "--dff", "--offset", 100)
    means = np.sort(series.mean(1, dtype=float))[:-15]
    assert model("out")["dff"]["floor"] == pytest.approx(0.05 * (means[-3] - 100))


def test_a_percentile_baseline_gives_back_the_direction_that_the_fit_removed():
    penalties = []
    for detrend in "linear", "residual":
        run(cubics(), "-k", 2, "--dff", "--baseline", 20, "--model", "gmm", "--covariance",
            "diagonal", "--clobber", detrend=detrend)
        penalties.append(float(table("out/selection.csv")[0]["penalty"]))
    assert penalties == [2 * (2 * 9 + 1) - 1] * 2  # d is 10, and only the slope is gone


def test_dff_knows_the_level_that_the_fit_removed():
    series = cubics()
    _, distance = run(series, "-k", 3, "--dff", detrend="linear")
    _, again = run(series, "-k", 3, "--dff", "--clobber", detrend="residual")
    np.testing.assert_allclose(again, distance, atol=1e-5)


@pytest.mark.parametrize("options", OPTIONS)
def test_dark_voxels_do_not_blow_up(options):
    """Some lie at the offset, some below it, and some are a bare ramp that detrending empties."""
    series = cubics(600)
    noise = np.random.default_rng(2).normal(0, 1, (100, 40))
    series[:100] = 100 + noise - noise.mean(1)[:, None]
    series[100:200] = 20 + noise
    series[200:210] = 500 + np.arange(40)
    _, distance = run(series, "-k", 3, "--alpha", 0, *options, detrend="linear")
    assert distance.max() < 1.5
    assert np.ptp(distance[200:210]) == 0


def test_wrong_calls():
    for words, message in [(("--offset", 5), "needs --dff"), (("--baseline", 5), "needs --dff"),
                           (("--dff", "--baseline", 101), "percentile"),
                           (("--dff", "--metric", "correlation"), "either")]:
        assert message in refused("cluster", *words, "store", "out", code=2)
    run(cubics(), "-k", 2)
    assert "brighter than the --offset" in refused("cluster", "--dff", "--offset", 5000,
                                                   "out/store", "other")
