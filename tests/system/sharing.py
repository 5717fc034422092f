"""What the tests of shards, ranks and job scripts share."""

import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from support import call, files, model, read_minc, table, voxclust

N_CHUNKS = 15  # the last is short
FIT = ("--basis", 10)
CLUSTER = ("-k", "3:9", "--sample", 2048)

# LeakSanitizer cannot work under a tracer, and Open MPI does not free all that it takes.
NO_LEAK_CHECK = f"{os.environ.get('ASAN_OPTIONS', '')}:detect_leaks=0"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """A folder with brain.mnc, and in `out` what one process makes of it."""
    folder = tmp_path_factory.mktemp("alone")
    voxclust("simulate", "--shape", "40,15,61,66", "--outliers", 0.01, folder / "brain.mnc")
    voxclust("run", *FIT, *CLUSTER, folder / "brain.mnc", folder / "out")
    return folder


def chunks(store):
    """A store's files, but for the note of who wrote it, and the drafts that a kill left by it."""
    return {name: data for name, data in files(store).items()
            if not re.fullmatch(r"\.zattrs|\.z\w+\.\w+\.partial", name)}


def n_sealed(store):
    return sum(not p.name.startswith(".") and p.suffix != ".partial"
               for p in Path(store, "seals").iterdir())


def assert_same_results(first, second):
    first, second = Path(first), Path(second)
    assert {p.name for p in first.glob("*.*")} == {p.name for p in second.glob("*.*")}
    for volume in first.glob("*.mnc"):
        np.testing.assert_array_equal(read_minc(volume), read_minc(second / volume.name))
    for name in "curves.csv", "clusters.csv":
        assert (first / name).read_text() == (second / name).read_text()
    assert model(first)["centres"] == model(second)["centres"]
    rows = [[{**row, "seconds": 0} for row in table(f / "selection.csv")] for f in (first, second)]
    assert rows[0] == rows[1]


def strace(*options):
    """The words that run a program under strace, which writes to the file `trace`."""
    return ["strace", "-f", "-y", "-o", "trace", "-E", f"ASAN_OPTIONS={NO_LEAK_CHECK}", *options]


def killed_at_rename(n):
    """The words that kill a program as one of its threads comes to its nth renaming."""
    return strace("-e", "trace=/^rename", "-e", f"inject=/^rename:signal=KILL:when={n}")


def traced(options, *words):
    """Runs voxclust under strace, and gives the lines of the trace."""
    result = call(*strace(*options), "voxclust", *words)
    assert result.returncode == 0, result.stderr
    return Path("trace").read_text().splitlines()


def damage_slice(path, z):
    """Overwrites the deflated chunk that holds the start of a slice of a MINC2 file."""
    with h5py.File(path, "r") as file:
        place = file["minc-2.0/image/0/image"].id.get_chunk_info_by_coord((0, z, 0, 0))
    with open(path, "r+b") as file:
        file.seek(place.byte_offset)
        file.write(b"\xff" * place.size)
