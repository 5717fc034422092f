"""Exhaustive fault injection: call N of a small run goes wrong, for every N."""

import itertools
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from faults import ROWS, contents, fault_server, flip_bit, published, recording, with_fault
from support import SANITIZED, THOROUGH, read_minc, thorough, voxclust, write_minc
from traces import planted

FIT = "fit --quiet --threads 2 ../brain.mnc out/store"
RUN = "run --quiet --threads 2 -k 2 ../brain.mnc out"


@pytest.fixture
def run():
    # Two chunks, and few voxels that are not constant.
    data = recording((20, 1, 65, ROWS // 64))
    data[:, :, 1:-1] = 7
    write_minc("brain.mnc", data)
    Path("before").mkdir()
    with fault_server() as server:
        yield server


# Each scene prepares the folder "before", and gives the command that is to meet the faults.

def first_fit(run):
    return FIT


def repair(run):
    assert run("before", FIT).status == 0
    flip_bit("before/out/store/coefficients/1.0")
    return FIT


def first_run(run):
    return RUN


def clobber(run):
    assert run("before", RUN + " --basis 4 -k 3").status == 0
    Path("before/out/notes.txt").write_text("not ours")
    return RUN + " --clobber"


def assemblies(run):
    """Replaces clusters, so that one kind of result gives way to another."""
    voxclust("simulate", "--tissue", "--clobber", "--assemblies", 1, "--members", 0.6,
             "--rate", 0.1, "--decay", 3, "--shape", "100,1,24,32", "brain.mnc")
    assert run("before", RUN).status == 0
    return "assemblies --quiet --threads 2 --clobber ../brain.mnc out"


def holes(run):
    data = read_minc("brain.mnc")
    data[3] = data[8:11, :, :, :2] = 0
    write_minc("brain.mnc", data)
    return FIT


def full_traces(run):
    voxclust("simulate", "--tissue", "--clobber", "--edges", 1, "--assemblies", 1,
             "--shape", "60,1,24,32", "--rate", 0.1, "--dff", 0.5, "brain.mnc")
    assert run("before", "cells --quiet ../brain.mnc out").status == 0
    return "traces --quiet --clobber --threads 2 ../brain.mnc out"


def pool(run):
    """With a list of events, so that responses are tested too."""
    traces, _ = planted((6,), 2, 200)
    for name in "ab":
        np.save("cells.npy", traces[::-1] if name == "a" else traces)
        voxclust("assemblies", "--table", "cells.npy", name)
    Path("events.csv").write_text("onset,name\n20,tap\n90,light\n150,tap\n")
    Path("before/out").mkdir()
    return "pool --quiet --threads 2 --regressors ../events.csv ../a ../b out"


def attempt(run, command, fault):
    """Links serve as copies, since no file is ever changed in place."""
    shutil.rmtree("now", ignore_errors=True)
    shutil.copytree("before", "now", copy_function=os.link)
    return run("now", command, fault)


def results(found):
    return {name: data for name, data in published(found).items() if "store/" not in name}


def check_failure(outcome, fault):
    """Nothing but the fault itself is blamed."""
    assert (outcome.status, len(outcome.errors)) == (1, 1)
    causes = {"memory": "memory", "write": "No space left|Input/output", "read": "Input/output"}
    assert re.search(causes[fault.split()[0]], outcome.errors[0])
    assert not re.search("store.*damaged|--clobber", outcome.errors[0])


IN_CI = [(first_run, "memory", "once"), (clobber, "write", "once"), (first_fit, "write", "always"),
         (first_fit, "write", "kill"), (repair, "write", "kill"), (repair, "read", "once")]
EVERY = [(scene, kind, action) for scene in (first_fit, repair, first_run, clobber)
         for kind in ("memory", "write", "read") for action in ("once", "always", "kill")
         if action != "kill" or kind == "write"]
EVERY += [(scene, kind, "once") for scene in (assemblies, holes, full_traces, pool)
          for kind in ("memory", "write", "read")]
EVERY += [(assemblies, "write", "kill")]

# A sanitizer makes each run dear. The stride is prime, so as not to fall in step with a loop.
STRIDE = 7 if SANITIZED and not THOROUGH else 1


@pytest.mark.parametrize("scene, kind, action", [
    pytest.param(*case, marks=[] if case in IN_CI else thorough) for case in EVERY])
def test_every_call(run, scene, kind, action):
    command = scene(run)
    old = contents("before/out")
    assert attempt(run, command, "none 1")[:5] == (0, False, 0, 0, [])
    right, recovered = contents("now/out"), set()

    for n in itertools.count(1, STRIDE):
        fault = f"{kind} {n} {action}"
        outcome = attempt(run, command, fault)
        if not outcome.struck:
            break
        print(fault, outcome)
        left = contents("now/out")
        assert (outcome.blocks, outcome.files) == (0, 0)
        if outcome.status == 0:
            assert published(left) == right
            continue
        if action == "kill":
            assert outcome.status == -9
        else:
            check_failure(outcome, fault)

        if action == "once" and scene in (clobber, assemblies):
            assert published(left) == old
        if action == "once" or "model.json" in left:
            finished = action != "once" and results(left) == results(right)
            assert finished or results(left) == results(old)
            if finished and scene is first_run:
                continue

        # The same files lead to the same rerun, so one is enough.
        state = frozenset((re.sub(r"\w{8}\.partial", "", name), data)
                          for name, data in left.items())
        if state not in recovered:
            recovered.add(state)
            assert run("now", command)[:5] == (0, False, 0, 0, [])
            assert contents("now/out") == right
    print(f"{scene.__name__}, {kind}, {action}: call {n} was not made; {len(recovered)} reruns")
    assert n - STRIDE >= 15


def test_data_reach_the_disk_before_the_rename_that_publishes_them(run):
    voxclust(*RUN.split(), cwd="before", env=with_fault("write 0", VOXCLUST_TRACE="../trace"))
    calls = [line.split()[:2] for line in Path("trace").read_text().splitlines()]
    unsynced, renamed = set(), []
    for call, path in calls:
        path = Path(path)
        if call in ("pwrite", "ftruncate"):
            unsynced.add(path)
        elif call in ("fsync", "unlinkat"):
            unsynced.discard(path)
        elif call == "renameat":
            assert path not in unsynced
            # A mark of completion also waits for the renames that it vouches for.
            if path.name.startswith(".zattrs") and renamed:
                assert not {p for p in unsynced if p.parent.name == "store"}
            if path.name == "model.json":
                assert Path("out") not in unsynced
            unsynced.add(Path("out") if path.parent.name == ".voxclust-new" else path.parent)
            renamed.append(path.name)
    assert renamed[-1] == "model.json" and "labels.mnc" in renamed
    assert not unsynced & {Path("out"), Path("out/store")}
