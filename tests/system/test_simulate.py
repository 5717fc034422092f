"""Phantoms and studies are what voxclust-simulate(1) says.

Limits on random figures are about five standard errors."""

import os
import subprocess

import numpy as np
import pytest
from support import SANITIZED, call, files, read_minc, refused, shell, tool, voxclust

OFFSET = 100
VARIED = ["--outliers", 0.02, "--rare", 0.01, "--spread", 4, "--dropped", 0.2]


def simulate(*options, shape="60,8,32,32"):
    """Gives the voxels by frame, the labels and the times."""
    voxclust("simulate", "--shape", shape, "--truth", "truth.mnc", "--times", "times.txt",
             "--clobber", *options, "out.mnc")
    times = np.loadtxt("times.txt", ndmin=1)
    return read_minc("out.mnc").reshape(len(times), -1), read_minc("truth.mnc").ravel(), times


def light(*options, **shape):
    voxels, labels, times = simulate("--noise", 0, "--type", "float32", *options, **shape)
    return voxels.astype(float) - OFFSET, labels, times


def stream(*options, **environment):
    words = ["voxclust", "simulate", *map(str, options), "-"]
    return subprocess.run(words, capture_output=True, check=True,
                          env={**os.environ, **environment}).stdout


def test_the_default_phantom():
    values, labels, times = light("--bleaching", 0)
    shares = np.bincount(labels) / len(labels)
    assert len(shares) == 9 and shares[0] == 0 and shares[8] == pytest.approx(0.3, abs=0.001)
    assert (np.diff(shares[1:8]) < 0).all() and shares[1] / shares[7] == pytest.approx(5, rel=0.1)
    assert np.array_equal(times, 0.5 * np.arange(60))
    curves, which = np.unique(values, axis=1, return_inverse=True)
    assert curves.shape[1] == len(set(zip(labels, which))) == 8
    assert (values[:, labels == 8] == 20).all()
    tissue = values[:, labels < 8]
    assert 210 <= tissue[0].min() < tissue[0].max() <= 390
    assert (tissue >= tissue[0]).all() and (tissue.max(axis=0) > 1.2 * tissue[0]).all()
    volume = labels.reshape(8, 32, 32)
    assert volume[0, 0, 0] == 8 != volume[4, 16, 16]
    assert (volume[..., 1:] == volume[..., :-1]).mean() > 0.85


@pytest.mark.parametrize("factor", [1, 2.5])
def test_noise_is_white_with_the_variance_of_the_light(factor):
    clean, labels, _ = light("--spread", 4)
    noisy = simulate("--spread", 4, "--type", "float32", "--noise", factor)[0]
    z = (noisy - OFFSET - clean) / np.sqrt(clean) / factor
    error = z.size ** -0.5
    assert abs(z.mean()) < 5 * error and abs(z.var() - 1) < 7 * error
    assert z[:, labels == 8].var() == pytest.approx(1, abs=0.02)
    assert abs((z ** 3).mean()) < 20 * error and 2.6 < (z ** 4).mean() < 3.1
    power = abs(np.fft.rfft2(z)) ** 2
    assert abs(np.fft.irfft2(power).ravel()[1:]).max() / z.size < 6 * error  # at every lag


def test_counts_are_the_floats_rounded_and_clipped():
    options = ["--noise", 1000, "--spread", 100]
    floats, counts = simulate(*options, "--type", "float32")[0], simulate(*options)[0]
    assert counts.dtype == np.uint16 and floats.min() < 0 and floats.max() > 65535
    assert abs(counts - floats.clip(0, 65535)).max() <= 0.51


def test_shares_of_the_voxels():
    values, labels, _ = light("--populations", 3, "--background", 0.6, "--rare", 0.004,
                              "--outliers", 0.05, shape="20,16,40,40")
    shares = np.bincount(labels) / len(labels)
    assert shares[0] == pytest.approx(0.05, abs=0.007)
    assert shares[3:] / (1 - shares[0]) == pytest.approx([0.004, 0.6], rel=0.1)
    outliers = values[:, labels == 0]
    assert np.unique(outliers, axis=1).shape == outliers.shape
    assert 0 <= outliers.min() < 50 and 850 < outliers.max() <= 900
    assert set(light("--populations", 250, "--background", 0, shape="2,20,40,40")[1]) == set(
        range(1, 251))


def test_spread_scales_each_voxel_of_the_tissue():
    values, labels, _ = light("--spread", 10)
    assert (values[:, labels == 8] == 20).all()
    for label in range(1, 8):
        own = values[:, labels == label]
        assert own[0].max() / own[0].min() == pytest.approx(10, rel=0.05)
        assert np.sqrt(own[0].max() * own[0].min()) == pytest.approx(300, rel=0.03)
        assert np.ptp(own / own[0], axis=1).max() < 1e-5


def test_bleaching_follows_the_times_that_dropped_frames_leave():
    options = ["--dropped", 0.25, "--background", 0]
    steady, _, times = light(*options, "--bleaching", 0, shape="2000,16")
    faded = light(*options, "--bleaching", 0.4, shape="2000,16")[0]
    np.testing.assert_allclose((faded / steady).T, [0.6 ** (times / times[-1])] * 16, rtol=1e-5)
    assert 1 - 1999 / (2 * times[-1]) == pytest.approx(0.25, abs=0.04)
    assert set(np.diff(times) % 0.5) == {0} and np.diff(times).min() == 0.5
    assert np.array_equal(read_minc_times("out.mnc"), times)


def read_minc_times(path):
    return np.array(tool("mincinfo", "-varvalues", "time", path).stdout.split(), float)


@pytest.mark.parametrize("options", [[], VARIED, [*VARIED, "--type", "float32"], ["--study", "S2"]])
def test_the_voxels_do_not_depend_on_how_they_are_made(options):
    shape = "3,7,151,149"  # more than one piece a frame, and no round number
    wanted = simulate(*options, shape=shape)[0].tobytes()
    options = [*options, "--shape", shape]
    assert stream(*options, "--threads", 1, VOXCLUST_KERNELS="plain") == wanted
    assert stream(*options, "--threads", 5) == wanted
    assert stream(*options, "--memory", "46M") == wanted
    assert stream(*options, "--seed", 2) != wanted


def test_a_small_budget_looks_labels_up_again():
    options = ["--shape", "1,30,400,400", "--outliers", 0.001, "--spread", 2]
    wanted = stream(*options, "--truth", "all.mnc")
    assert stream(*options, "--truth", "some.mnc", "--memory", "52M") == wanted
    assert np.array_equal(read_minc("all.mnc"), read_minc("some.mnc"))


def test_the_minc_tools_read_it_compressed_or_not():
    for level in 0, 4:
        voxclust("simulate", "--shape", "20,4,30,30", "--compress", level, f"{level}.mnc")
        shell(f"mincextract -float {level}.mnc > raw")
        assert np.array_equal(np.fromfile("raw", np.float32),
                              np.frombuffer(stream("--shape", "20,4,30,30"), np.uint16))
    assert os.path.getsize("4.mnc") < 0.8 * os.path.getsize("0.mnc")


@pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")
@pytest.mark.parametrize("options, mib", [("--shape 4,100,130,640 --memory 64M", 64),
                                          ("--shape 1,420,130,640 --threads 16", 128),
                                          ("--shape 1,600000 --study S1 --memory 48M", 48)])
def test_memory_does_not_grow_with_the_recording(options, mib):
    result = shell(f"/usr/bin/time -f %M voxclust simulate --quiet {options} - > /dev/null")
    assert int(result.stderr) / 1024 < mib


def cubic_bsplines(times):
    knots, t = np.r_[0, 0, 0, np.linspace(0, 1, 8), 1, 1, 1], np.minimum(times, 1 - 1e-12)[:, None]
    x = (knots[:-1] <= t) & (t < knots[1:])
    for degree in 1, 2, 3:
        rise = (t - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1e-9)
        x = (rise * x)[:, :-1] + ((1 - rise) * x)[:, 1:]
    return x


@pytest.mark.parametrize("study, covariance", [("S1", 0), ("S2", 0.15 ** 2)])
def test_a_study_has_the_distribution_in_the_paper(study, covariance):
    curves, labels, times = simulate("--study", study, "--noise", 0, shape="30,40000")
    np.testing.assert_allclose(times, np.linspace(0, 1, 30), atol=1e-15)
    x = cubic_bsplines(times)
    b = np.linalg.lstsq(x, curves, rcond=None)[0].T
    np.testing.assert_allclose(x @ b.T, curves, atol=1e-6)

    means = np.zeros((6, 10))
    means[2, :2], means[3, :2], means[4, 8:], means[5, 8:] = 1, -1, 1, -1
    np.testing.assert_allclose(np.bincount(labels) / 40000, [0] + [0.2] * 5, atol=0.01)
    for label in range(1, 6):
        np.testing.assert_allclose(b[labels == label].mean(axis=0), means[label], atol=0.014)
    wanted = np.where(np.eye(10), 0.25 ** 2, covariance)
    np.testing.assert_allclose(np.cov((b - means[labels]).T), wanted, atol=0.002)

    z = (simulate("--study", study, shape="30,40000")[0] - curves.astype(float)) / 0.25
    moments = [z.mean(), z.var(), (z ** 4).mean() / 3, (z[1:] * z[:-1]).mean(),
               (z[:, 1:] * z[:, :-1]).mean()]
    assert moments == pytest.approx([0, 1, 1, 0, 0], abs=0.01)


@pytest.mark.parametrize("options", ["--shape 1,1", "--shape 2,1,1,3 --background 0.99 --rare 0.9",
                                     "--shape 1,1 --study S1", "--shape 5,2,2 --populations 250"])
def test_the_smallest_shapes(options):
    assert np.isfinite(np.frombuffer(stream(*options.split(), "--type", "float32"), "f4")).all()


@pytest.mark.parametrize("options, message", [
    ("--shape 10", "--shape"), ("--shape 10,0,4", "--shape"),
    ("--shape 2,9999999,9999999", "limit"),
    ("--type int8", "uint16"), ("--populations 251", "1 to 250"),
    ("--populations 1 --rare 0.1", "2 to 250"), ("--background 1", "--background"),
    ("--outliers 2", "--outliers"), ("--rare 1", "--rare"), ("--bleaching 1", "--bleaching"),
    ("--dropped 1", "--dropped"), ("--noise 1001", "--noise"), ("--spread 0.5", "--spread"),
    ("--compress 10", "--compress"), ("--truth out.mnc", "two outputs"),
    ("--times ./out.mnc", "two outputs"), ("--truth -", "name of a file"),
    ("--study S3", "S2"), ("--study S1 --type uint16", "float32"),
    ("--study S1 --outliers 0.1", "--outliers"),
])
def test_wrong_calls(options, message):
    assert message in refused("simulate", *options.split(), "out.mnc", code=2)
    assert files(".") == {}


def test_nothing_is_replaced_or_left_by_a_failure():
    simulate(shape="4,8")
    before = files(".")
    assert "--clobber" in refused("simulate", "out.mnc")
    assert "--clobber" in refused("simulate", "--truth", "truth.mnc", "new.mnc")
    assert "absent" in refused("simulate", "--clobber", "--times", "absent/t.txt", "out.mnc")
    assert "MINC file" in refused("simulate", "--compress", 1, "-", code=2)
    full = call("sh", "-c", "exec voxclust simulate - > /dev/full")
    assert full.returncode == 1 and "No space left" in full.stderr
    assert files(".") == before
