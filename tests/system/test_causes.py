"""A failure of the system is named as such, and never passes for damage or for an absence."""

import itertools
import shutil
from pathlib import Path

import pytest

from faults import fault_server, write_recording
from support import slow, voxclust


@pytest.mark.parametrize("command", ["fit --clobber --basis 5 ../in.mnc out/store",
                                     "cluster --clobber -k 2 out/store out", "report out"])
def test_a_folder_that_cannot_be_listed_is_not_taken_for_empty(command):
    write_recording("in.mnc", chunks=1)
    voxclust("run", "-k", 3, "in.mnc", "before/out")
    with fault_server() as run:
        # Every third call meets each listing, since even an empty one takes three.
        for n in itertools.count(1, 3):
            shutil.rmtree("now", ignore_errors=True)
            shutil.copytree("before", "now")
            outcome = run("now", f"{command} --quiet", f"list {n} once")
            if not outcome.struck:
                break
            [message] = outcome.errors or outcome.warnings
            assert "cannot list out" in message and "Input/output error" in message
    assert n > 1


@slow
def test_a_lack_of_memory_is_not_taken_for_a_damaged_model():
    voxclust("simulate", "--shape", "20,1,8,8", "in.mnc")
    voxclust("run", "-k", 2, "--basis", 4, "in.mnc", "out")
    with fault_server() as run:
        # The model is read first, in fewer allocations than these.
        for n in range(1, 100):
            outcome = run(Path.cwd(), "assign --clobber out/model.json out/store new",
                          f"memory {n} once")
            assert outcome.struck and all("memory" in message for message in outcome.errors)


def test_a_failed_read_of_a_header_is_not_taken_for_damage_or_for_a_missing_attribute():
    voxclust("simulate", "--shape", "20,2,8,8", "--dropped", 0.2, "in.mnc")
    with fault_server() as run:
        for n in itertools.count(1):
            outcome = run(Path.cwd(), "info in.mnc", f"read {n} once")
            if not outcome.struck:
                break
            [message] = outcome.errors
            assert "Input/output error" in message and "damaged" not in message
    assert n > 25
