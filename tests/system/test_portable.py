"""The POSIX side of src/os gives the results that the Linux side gives.

A Linux build links its own objects with posix.c as voxclust-posix. A portable build is held against
the program that VOXCLUST_LINUX names, which another compiler may have made.
"""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest

from sharing import assert_same_results
from support import BUILD, PORTABLE, files, heavy, read_minc, tool, voxclust

pytestmark = heavy


@pytest.fixture
def sides():
    """The Linux program and the POSIX one."""
    if not PORTABLE:
        return BUILD / "voxclust", BUILD / "voxclust-posix"
    if not os.environ.get("VOXCLUST_LINUX"):
        pytest.skip("VOXCLUST_LINUX is not set")
    return os.environ["VOXCLUST_LINUX"], BUILD / "voxclust"


def test_only_the_linux_side_calls_linux(sides):
    calls = {"syscall", "madvise", "posix_fadvise", "fallocate", "sync_file_range", "renameat2",
             "memfd_create", "sched_getaffinity"}
    linux, posix = ({word.split("@")[0] for word in tool("nm", "-Du", program).stdout.split()}
                    for program in sides)
    assert calls <= linux and not calls & posix


# The last is read through a file that has no name.
@pytest.mark.parametrize("reader, name", [("map", "in.mnc"), ("copy", "in.mnc"), ("", "in.mnc.gz")])
def test_run_gives_the_same_labels(sides, reader, name):
    voxclust("simulate", "--shape", "120,4,32,32", "--populations", 4, "--noise", 4, "in.mnc")
    Path("in.mnc.gz").write_bytes(gzip.compress(Path("in.mnc").read_bytes(), 1))
    for program, folder in zip(sides, ["linux", "posix"]):
        tool(program, "run", "-k", "2:12", "--basis", 20, name, folder,
             env=dict(os.environ, VOXCLUST_READER=reader))
    assert len(np.unique(read_minc("linux/labels.mnc"))) > 3
    assert_same_results("linux", "posix")
    assert files("linux/store/coefficients") == files("posix/store/coefficients") != {}


def test_assemblies_gives_the_same_labels(sides):
    voxclust("simulate", "--tissue", "--assemblies", 3, "--shape", "600,3,40,40",
             "--spacing", "5,2,2", "in.mnc")
    for program, folder in zip(sides, ["linux", "posix"]):
        tool(program, "assemblies", "in.mnc", folder)
    assert read_minc("linux/labels.mnc").max() > 1
    for name in "labels.mnc", "cells.mnc":
        np.testing.assert_array_equal(read_minc(f"linux/{name}"), read_minc(f"posix/{name}"))
    for name in "cells.csv", "traces.npy":
        assert Path("linux", name).read_bytes() == Path("posix", name).read_bytes()
