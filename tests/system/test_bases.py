"""The Fourier and polynomial bases, against least squares in NumPy."""

import re

import numpy as np
import pytest
from support import (SANITIZED, agreement, coefficients, files, heavy, model, peak_memory,
                     read_minc, refused, table, voxclust, write_minc)

both_bases = pytest.mark.parametrize("kind", ["fourier", "polynomial"])


def design(kind, times, d):
    phase = (times - times[0]) / (times[-1] - times[0])
    if kind == "fourier":
        angle = 2 * np.pi * phase * (len(times) - 1) / len(times)
        return np.array([(np.sin if j % 2 else np.cos)((j + 1) // 2 * angle) for j in range(d)]).T
    q, r = np.linalg.qr(np.polynomial.legendre.legvander(2 * phase - 1, d - 1))
    return q * np.sign(np.diag(r)) * np.sqrt(len(times))


def least_squares(x, times, series, detrend):
    z, u = series.reshape(len(times), -1).astype(float), times - times.mean()
    if detrend != "none":
        z = z - np.outer(u, u @ z / (u @ u))
    if detrend == "residual":
        z = z - z.mean(axis=0)
    return np.linalg.lstsq(x, z, rcond=np.finfo(float).eps ** 0.25)[0].T


def recording(n_frames, shape=(3, 5, 7), dtype=np.float32, irregular=True):
    """Bright random walks with a drift, written to in.mnc."""
    random = np.random.default_rng(n_frames)
    steps = random.uniform(0.3, 0.7, n_frames) if irregular else np.ones(n_frames)
    times = np.cumsum(steps) + 1000 * irregular
    walks = random.normal(0.1, 1, (n_frames, *shape)).cumsum(axis=0)
    series = (5000 + 3 * walks + random.normal(0, 5, walks.shape)).astype(dtype)
    write_minc("in.mnc", series, times=times)
    return times, series


def fit(kind, d, *words, **options):
    return voxclust("fit", "--basis-type", kind, "--basis", d, *words, **options)


def assert_close(found, wanted):
    """Sums are kept in float32 for signals of some hundreds, under noise of 5."""
    np.testing.assert_allclose(found, wanted, rtol=2e-7, atol=5e-4)


@both_bases
@pytest.mark.parametrize("detrend", ["linear", "residual", "none"])
@pytest.mark.parametrize("irregular, dtype, d", [(True, np.float32, 21), (False, np.uint16, 12)])
def test_a_file_and_its_pipe_match_numpy(kind, detrend, irregular, dtype, d):
    times, series = recording(203, dtype=dtype, irregular=irregular)
    fit(kind, d, "--detrend", detrend, "--exact", "in.mnc", "file")
    fit(kind, d, "--detrend", detrend, "--exact", "--like", "in.mnc", "--type", series.dtype, "-",
        "pipe", stdin=series.tobytes())
    wanted = least_squares(design(kind, times, d), times, series, detrend)
    assert_close(coefficients("file"), wanted)
    assert np.array_equal(coefficients("file"), coefficients("pipe"))


@pytest.mark.parametrize("kind, n_frames, d", [
    ("fourier", 5, 2), ("polynomial", 5, 3), ("fourier", 65, 65), ("polynomial", 12, 12),
    ("fourier", 1500, 600), ("polynomial", 1500, 150)])
def test_few_and_many_functions(kind, n_frames, d):
    times, series = recording(n_frames, irregular=n_frames > 100)
    fit(kind, d, "--exact", "in.mnc", "store")
    assert_close(coefficients("store"),
                 least_squares(design(kind, times, d), times, series, "linear"))


def test_polynomials_keep_their_rank_at_any_degree():
    """With as many as there are frames they are an orthogonal basis, so Parseval's law holds."""
    _, series = recording(300)
    assert fit("polynomial", 300, "--exact", "--detrend", "none", "in.mnc", "store").stderr == ""
    squares = (coefficients("store")[:, 1:].astype(float) ** 2).sum(axis=1)
    np.testing.assert_allclose(squares, series.astype(float).var(axis=0).ravel(), rtol=1e-5)


def test_a_gap_leaves_fourier_the_smallest_coefficients():
    times, series = recording(200)
    times[100:] += 100
    write_minc("in.mnc", series, times=times)
    assert "the frames determine only" in fit("fourier", 41, "--exact", "in.mnc", "store").stderr
    x = design("fourier", times, 41)
    found, wanted = coefficients("store"), least_squares(x, times, series, "linear")
    # The weakest direction that is kept magnifies float32's rounding some thousands of times.
    np.testing.assert_allclose(found @ x.T, wanted @ x.T, atol=0.05)
    np.testing.assert_allclose(found @ np.linalg.svd(x)[2][-2:].T, 0, atol=0.01)


@both_bases
@pytest.mark.parametrize("detrend", ["linear", "none"])
def test_missing_samples_and_constant_voxels(kind, detrend):
    times, series = recording(150, (1, 1, 8))
    series[[0, 31, 32, 63, 64, 149], 0, 0, 1] = np.nan
    series[70:75, 0, 0, 2] = np.inf
    series[:, 0, 0, 6], series[5:, 0, 0, 7] = 9, np.nan
    write_minc("in.mnc", series, times=times)
    fit(kind, 9, "--detrend", detrend, "--exact", "in.mnc", "store")
    found, x = coefficients("store"), design(kind, times, 9)
    assert np.isnan(found[6:]).all()
    for row, z in zip(found[:6], series[:, 0, 0].T):
        kept = np.isfinite(z)
        assert_close(row, least_squares(x[kept], times[kept], z[kept], detrend)[0])


@both_bases
def test_rounding_stays_within_a_hundredth_of_the_standard_error(kind):
    times, series = recording(400)
    fit(kind, 30, "--detrend", "none", "--exact", "in.mnc", "exact")
    fit(kind, 30, "--detrend", "none", "in.mnc", "rounded")
    x, exact = design(kind, times, 30), coefficients("exact").astype(float)
    noise = np.sqrt(((series.reshape(400, -1).T - exact @ x.T) ** 2).sum(axis=1) / 370)
    errors = np.outer(noise, np.sqrt(np.diag(np.linalg.inv(x.T @ x))))
    assert 0.009 < (abs(coefficients("rounded") - exact) / errors).max() <= 0.01


def least_budget(*words, **options):
    message = refused("fit", "--memory", "44M", *words, "store", **options)
    return int(re.search(r"--memory (\d+)M", message)[1])


@pytest.mark.parametrize("kind, layout", [
    ("fourier", {}), ("polynomial", {"chunks": (50, 3, 40, 111), "compression": 1})])
@heavy
def test_threads_and_budget_change_no_bit(kind, layout):
    voxclust("simulate", "--shape", "150,5,99,111", "phantom.mnc")
    series = read_minc("phantom.mnc")
    write_minc("in.mnc", series, **layout)
    basis = ["--basis-type", kind, "--basis", 40, "--exact"]
    pipe = ["--like", "in.mnc", "--type", "uint16", "-"]
    voxclust("fit", *basis, "--threads", 1, "in.mnc", "wanted")
    wanted, times = coefficients("wanted"), np.arange(150.0)
    assert_close(wanted[::97],
                 least_squares(design(kind, times, 40), times, series.reshape(150, -1)[:, ::97],
                               "linear"))
    for source, data in (["in.mnc"], b""), (pipe, series.tobytes()):
        least = least_budget(*basis, *source)
        for threads, budget in (1, least), (3, least + 12), (4, 2048):
            peak = peak_memory("fit", *basis, "--threads", threads, "--memory", f"{budget}M",
                               "--clobber", *source, "store", stdin=data)
            assert np.array_equal(coefficients("store"), wanted)
            assert SANITIZED or peak <= budget


@pytest.mark.parametrize("order", [(1, 2, 3, 0), (1, 0, 2, 3)])
def test_the_place_of_the_time_axis_changes_no_bit(order):
    times, series = recording(140, (3, 41, 43))
    axes = ",".join(["time", "zspace", "yspace", "xspace"][axis] for axis in order)
    write_minc("other.mnc", series.transpose(order), axes, times)
    fit("fourier", 15, "in.mnc", "wanted")
    fit("fourier", 15, "other.mnc", "file")
    fit("fourier", 15, "--like", "other.mnc", "-", "pipe", stdin=series.transpose(order).tobytes())
    assert np.array_equal(coefficients("file"), coefficients("wanted"))
    assert np.array_equal(coefficients("pipe"), coefficients("wanted"))


def test_a_whole_brain_from_a_pipe_needs_little_more_than_a_frame():
    words = ["--basis-type", "fourier", "--shape", "4800,300,130,640", "--type", "uint16", "-"]
    frame = 300 * 130 * 640 * 2 / 2 ** 20
    assert frame < least_budget(*words) < frame + 80


@pytest.mark.parametrize("kind, dtype, options", [
    ("fourier", "float32", "--frames 5:144"), ("polynomial", "uint16", "--roi 1:2,:,:"),
    ("bspline", "float32", "")])
def test_sums_that_wait_on_the_disk_keep_every_bit(kind, dtype, options):
    """Under the least budget the frames are spooled 64 at a time. Samples go missing in the first
    stretch, in a later one, and as a blank border."""
    series = np.tile(recording(150, (1, 61, 67), dtype)[1], (1, 24, 1, 1))
    series[70:90, 1, :, :5] = 0
    if dtype == "float32":
        series[7, 0, 3] = series[100, 2, 5] = series[[8, 140], 9, 1] = np.nan
    words = ["--basis-type", kind, "--basis", 24, *options.split(),
             "--shape", ",".join(map(str, series.shape)), "--type", dtype, "-"]
    budget = ["--memory", f"{least_budget(*words)}M"]
    voxclust("fit", *words, "ample", stdin=series.tobytes())
    voxclust("fit", *budget, *words, "least", stdin=series.tobytes())
    assert files("least") == files("ample")
    assert any(name.endswith("0.missing") or name.endswith("1.missing") for name in files("least"))
    assert "bytes" in refused("fit", *budget, *words, "short", stdin=series.tobytes()[:-8])


@both_bases
@pytest.mark.parametrize("detrend", ["linear", "residual"])
def test_a_run_finds_the_populations_and_their_curves(kind, detrend):
    voxclust("simulate", "--shape", "160,4,24,24", "--populations", 4, "--dropped", 0.1,
             "--truth", "truth.mnc", "--times", "times.txt", "in.mnc")
    voxclust("run", "--basis-type", kind, "--detrend", detrend, "--alpha", 0, "-k", "2:12",
             "in.mnc", "out")
    assert model("out")["k"] == 5 and agreement("truth.mnc", "out/labels.mnc") > 0.99
    times, labels = np.loadtxt("times.txt"), read_minc("out/labels.mnc")
    x, mean = design(kind, times, 40), read_minc("in.mnc")[:, labels == 5].mean(axis=1)
    found = [float(row["cluster_5"]) for row in table("out/curves.csv")]
    np.testing.assert_allclose(found, x @ least_squares(x, times, mean, detrend)[0], atol=0.05)
