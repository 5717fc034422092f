"""The default budget and threads heed a cgroup. tests/unit/cgroup.c tries every layout."""

import os
import re
from pathlib import Path

import pytest

from faults import with_fault, write_recording
from launcher import mpirun
from support import BUILD, call, linux_only, refused, voxclust

pytestmark = linux_only("cgroups")

CORES = len(os.sched_getaffinity(0))


def confined(group="job", memory="max", cpu="max 100000"):
    """The environment of a program that finds itself in a made-up group with these limits."""
    folder = Path("cgroups", group).resolve()
    folder.mkdir(parents=True)
    (folder / "memory.max").write_text(f"{memory}\n")
    (folder / "cpu.max").write_text(f"{cpu}\n")
    (folder / "cgroup").write_text(f"0::/{group}\n")
    (folder / "mountinfo").write_text(f"30 22 0:26 / {folder.parent} rw - cgroup2 none rw\n")
    return with_fault(VOXCLUST_PROC=str(folder))


def test_the_default_budget_is_three_quarters_of_the_limit_and_a_given_one_stands():
    write_recording(chunks=1)
    cramped = confined(memory=40 << 20)
    assert "budget of 30.0 MiB is too small" in refused("fit", "brain.mnc", "store", env=cramped)
    voxclust("fit", "--memory", "100M", "brain.mnc", "store", env=cramped)


@pytest.mark.parametrize("cpu, options, threads", [
    ("max 100000", [], min(CORES, 2)), ("50000 100000", [], 1),
    ("100001 100000", [], min(CORES, 2)), ("50000 100000", ["--threads", 2], 2)])
def test_the_default_keeps_to_the_quota_of_cores(cpu, options, threads):
    write_recording()
    two_cores = sorted(os.sched_getaffinity(0))[:2]
    summary = voxclust("fit", *options, "brain.mnc", "store", env=confined(cpu=cpu),
                       preexec_fn=lambda: os.sched_setaffinity(0, two_cores)).stdout
    assert int(re.search(r"(\d+) thread", summary)[1]) == threads


@pytest.mark.skipif(not (BUILD / "voxclust-mpi").exists(), reason="voxclust-mpi is not built")
@pytest.mark.parametrize("groups, budget", [("aa", "15.0 MiB"), ("ab", "30.0 MiB")])
def test_ranks_divide_a_limit_only_if_they_share_it(groups, budget):
    write_recording()
    settings = {group: confined(group, memory=40 << 20) for group in set(groups)}
    words = []
    for group in groups:
        names = "LD_PRELOAD", "ASAN_OPTIONS", "VOXCLUST_PROC"
        words += [":", "-n", 1, "env", *(f"{name}={settings[group][name]}" for name in names),
                  "voxclust-mpi", "fit", "brain.mnc", "store"]
    assert f"budget of {budget} is too small" in call(*mpirun(), *words[1:]).stderr
