"""Neither stage needs the store in memory, and no result depends on the budget or the threads."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest

from faults import with_fault
from support import (SANITIZED, call, coefficients, files, heavy, model, peak_memory, read_minc,
                     refused, shell, slow, thorough, voxclust)


def least_budget(*words, **options):
    return int(re.search(r"--memory (\d+)M", refused(*words, "--memory", "1M", **options))[1])


def assert_same_results(first, second):
    assert model(first)["centres"] == model(second)["centres"]
    for name in "labels.mnc", "distance.mnc", "mean.mnc":
        assert np.array_equal(read_minc(f"{first}/{name}"), read_minc(f"{second}/{name}"))


@pytest.mark.parametrize("options", ["-k 2:12", "-k 2:12 --preset paper --starts 2 --basis 20",
                                     "-k 5 --alpha 0 --metric plain --detrend residual"])
def test_threads_and_budget_change_nothing(options):
    voxclust("simulate", "--shape", "80,5,61,67", "--noise", 4, "--dropped", 0.1, "in.mnc")
    run = ["run", *options.split(), "--sample", 2000, "in.mnc"]
    least = least_budget(*run, "refused")
    assert not os.path.exists("refused")
    voxclust(*run, "--threads", 1, "one")
    voxclust(*run, "--threads", 5, "five")
    voxclust(*run, "--threads", 3, "--memory", f"{least}M", "tight")
    for other in "five", "tight":
        assert files("one/store") == files(f"{other}/store")
        assert_same_results("one", other)


@pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")
def test_coefficients_larger_than_the_budget():
    """They take 200 MB; the recording is read from a file, and from a pipe, which must spill."""
    voxclust("simulate", "--shape", "200,32,128,128", "--truth", "truth.mnc", "in.mnc")
    options = ["--basis", 100, "-k", "2:12", "--sample", 8192, "--memory", "80M"]
    assert peak_memory("run", *options, "in.mnc", "file") <= 80
    piped = shell("voxclust simulate --quiet --shape 200,32,128,128 - | /usr/bin/time -f %M "
                  f"voxclust run --like in.mnc --type uint16 {' '.join(map(str, options))} - pipe")
    assert int(piped.stderr.split()[-1]) <= 80 * 1024
    assert_same_results("file", "pipe")
    assert float(voxclust("compare", "truth.mnc", "file/labels.mnc").stdout) > 0.99


def wide_store(d, n_voxels):
    voxclust("simulate", "--shape", f"{d + 100},1,{n_voxels // 16},16", "in.mnc")
    voxclust("fit", "--basis", d, "--detrend", "none", "in.mnc", "store")


def assert_same_sweeps(first, second):
    assert_same_results(first, second)
    assert model(first)["sweep"] == model(second)["sweep"]
    assert Path(first, "sweep.npy").read_bytes() == Path(second, "sweep.npy").read_bytes()


@pytest.mark.parametrize("options", ["", pytest.param("--preset paper --starts 2", marks=thorough)])
def test_a_sweep_on_the_disk_is_the_same_and_resumes(options):
    """Its 5 MB are more than the least budget has room for, and a round takes several batches."""
    wide_store(400, 128)
    words = ["cluster", "-k", "2:80", "--metric", "plain", *options.split(), "store"]
    voxclust(*words, "roomy")
    words += ["out", "--threads", 2, "--memory", f"{least_budget(*words, 'out')}M"]
    failed = call("voxclust", *words, env=with_fault("read 30 once scratch"))
    assert failed.returncode == 1 and "Input/output error" in failed.stderr
    stopped = call("voxclust", *words, env=with_fault("write 200 interrupt scratch"))
    assert stopped.returncode == -signal.SIGINT
    assert "resumed" in voxclust(*words).stdout
    assert_same_sweeps("out", "roomy")


@heavy
def test_a_wide_sweep_asks_for_a_modest_budget():
    wide_store(1000, 512)
    assert least_budget("cluster", "-k", "2:500", "store", "out") <= 256


@thorough
@slow
def test_a_sweep_of_twice_the_budget():
    wide_store(1000, 512)
    budget = "--memory", "256M"
    assert peak_memory("cluster", "-k", "2:500", *budget, "store", "out") <= 256
    assert os.path.getsize("out/sweep.npy") > 500e6
    assert peak_memory("cluster", "--from", "out", "-k", 500, *budget, "store", "taken") <= 256
    assert model("taken")["sweep"] == model("out")["sweep"]


def test_rounding_is_small_and_halves_the_store():
    voxclust("simulate", "--shape", "400,4,64,64", "--noise", 2, "in.mnc")
    voxclust("fit", "in.mnc", "rounded")
    voxclust("fit", "--exact", "in.mnc", "exact")
    exact, rounded = coefficients("exact"), coefficients("rounded")
    assert exact.shape == (16384, 100) and rounded.dtype == np.float32
    assert sum(map(len, files("rounded").values())) <= exact.nbytes / 2

    # The standard errors, from a design matrix made by the recurrence of de Boor.
    t = np.linspace(0, 1 - 1e-12, 400)[:, None]
    knots = np.r_[[0] * 3, np.linspace(0, 1, 98), [1] * 3]
    design = (knots[:-1] <= t) & (t < knots[1:])
    for order in 1, 2, 3:
        rise = (t - knots[:-order]) / np.maximum(knots[order:] - knots[:-order], 1e-30) * design
        design = rise[:, :-1] + (design - rise)[:, 1:]
    series = read_minc("in.mnc").reshape(400, -1).astype(float)
    noise = np.sqrt(np.linalg.lstsq(design, series, rcond=None)[1] / 300)
    errors = np.outer(noise, np.sqrt(np.diag(np.linalg.inv(design.T @ design))))
    assert 0.009 < (np.abs(rounded - exact) / errors).max() <= 0.01


@pytest.mark.parametrize("command", ["fit in.mnc", "cluster -k 3 store", "run -k 3 in.mnc"])
def test_the_budget_named_is_the_least_that_works(command):
    voxclust("simulate", "--shape", "80,2,64,64", "in.mnc")
    voxclust("fit", "in.mnc", "store")
    words = [*command.split(), "out"]
    least = least_budget(*words)
    assert f"--memory {least}M" in refused(*words, "--memory", f"{least - 1}M")
    assert not os.path.exists("out")
    peak = peak_memory(*words, "--memory", f"{least}M")
    assert SANITIZED or peak <= least


@pytest.mark.parametrize("command", ["smooth old/store old", "assign old/model.json old/store new"])
def test_the_budget_named_for_a_saved_model_is_the_least_that_works(command):
    voxclust("simulate", "--shape", "80,2,64,64", "in.mnc")
    voxclust("run", "-k", 3, "in.mnc", "old")
    least = least_budget(*command.split())
    assert f"--memory {least}M" in refused(*command.split(), "--memory", f"{least - 1}M")
    peak = peak_memory(*command.split(), "--memory", f"{least}M")
    assert SANITIZED or peak <= least


@pytest.mark.parametrize("build", ["serial", "openmp"])
@heavy
def test_other_builds_of_openblas_keep_results_apart_from_threads(build):
    folder = next(Path("/usr/lib").glob(f"*/openblas-{build}"), None)
    if not folder:
        pytest.skip(f"libopenblas0-{build} is not installed")
    voxclust("simulate", "--shape", "400,4,64,64", "in.mnc")
    other = {**os.environ, "LD_LIBRARY_PATH": str(folder), "OMP_NUM_THREADS": "4",
             "OMP_DISPLAY_AFFINITY": "true", "OMP_AFFINITY_FORMAT": "OpenMP threads have begun"}
    run = ["run", "-k", 8, "--basis-type", "fourier", "--model", "gmm", "--sample", 4000, "in.mnc"]
    voxclust(*run, "--threads", 1, "one", env=other)
    messages = voxclust(*run, "--threads", 4, "four", env=other).stderr
    assert ("serial build" in messages) == (build == "serial") and "OpenMP threads" not in messages
    assert_same_results("one", "four")
