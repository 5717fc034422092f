"""smooth and report change several files of finished results, which must appear together."""

import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from faults import recording, with_fault
from support import call, files, read_minc, voxclust


def contents(folder):
    """MINC headers have a date."""
    return {name: read_minc(f"{folder}/{name}").tobytes() if name.endswith(".mnc") else data
            for name, data in files(folder).items() if "/" not in name and "partial" not in name}


@pytest.fixture(autouse=True)
def results(in_empty_folder):
    noise = np.random.default_rng(1).normal(0, 900, (16, 2, 12, 12))
    tifffile.imwrite("a.tif", (recording(noise.shape) + noise).astype("f4"), imagej=True,
                     metadata={"axes": "TZYX"})
    quickly("fit", "a.tif", "store")
    quickly("cluster", "-k", 3, "store", "old")


def quickly(*words):
    return voxclust(*words, env=with_fault())


def stopped_at_each_rename(command):
    """Kills the command, in a fresh copy of the old results, whenever it moves a file about."""
    for n in itertools.count(1):
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree("old", "out")
        fault = with_fault(f"write {n} kill .voxclust-le")
        if call("voxclust", *command, env=fault).returncode == 0:
            assert n > 5
            return
        yield


@pytest.mark.parametrize("had_some", [False, True])
def test_a_killed_smooth_leaves_no_old_file_beside_a_new_one(had_some):
    if had_some:
        quickly("smooth", "--beta", 0, "store", "old")
    command = ("smooth", "--clobber", "--beta", 3, "store", "out")
    shutil.copytree("old", "out")
    quickly(*command)
    old, new = contents("old"), contents("out")
    changed = {name for name in new if new[name] != old.get(name)}
    assert changed == {"labels-smooth.mnc", "labels-smooth.tif", "report.html"}
    for _ in stopped_at_each_rename(command):
        left = contents("out")
        assert len({left[name] == new[name] for name in changed & set(left)}) <= 1
        quickly("report", "store", "out")  # any command mends the folder
        assert contents("out") in (old, new)
        assert sorted(os.listdir("out")) == sorted(contents("out"))


def test_a_report_without_the_store_keeps_the_figure_that_needs_it():
    figure = Path("old/figure-series.svg").read_bytes()
    quickly("report", "old")
    assert Path("old/figure-series.svg").read_bytes() == figure


def test_a_commit_that_left_no_list_of_its_files_is_undone_too():
    """As release 1.0.0 leaves one."""
    before = contents("old")
    os.mkdir("old/.voxclust-leaving")
    for name in "model.json", "labels.mnc":
        os.rename(f"old/{name}", f"old/.voxclust-leaving/{name}")
    quickly("report", "store", "old")
    assert contents("old") == before
