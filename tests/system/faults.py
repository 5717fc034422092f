"""What the tests of failure share. tests/faults/fault.h says how a fault is written."""

import functools
import io
import json
import os
import signal
import subprocess
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import BUILD, call, files, read_minc, write_minc

ROWS = 4096  # voxels in a chunk
TABLES = "curves.csv", "clusters.csv", "cells.csv", "assemblies.csv", "traces.npy"


def recording(shape, seed=0, populations=3):
    """Noisy uint16 frames, in which voxel v follows curve v % populations."""
    random = np.random.default_rng(seed)
    curves = random.uniform(500, 1500, (shape[0], populations))
    data = curves[:, np.arange(np.prod(shape[1:])) % populations]
    return (data + random.normal(0, 10, data.shape)).astype(np.uint16).reshape(shape)


def write_recording(path="brain.mnc", chunks=3, frames=16, seed=0):
    """A recording that fills so many chunks of a store."""
    data = recording((frames, chunks, 64, ROWS // 64), seed)
    write_minc(path, data)
    return data


def with_fault(fault="none 1", **more):
    """The environment in which the real program meets that fault, and never waits for a sync."""
    if os.environ.get("VOXCLUST_SANITIZED") == "thread":  # which fails under a preloaded library
        if fault != "none 1":
            pytest.skip("faults cannot be injected under ThreadSanitizer")
        return dict(os.environ)
    sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    return dict(os.environ, LD_PRELOAD=str(BUILD / "libfaults.so"), ASAN_OPTIONS=sanitizer,
                VOXCLUST_FAULT=fault, **more)


@contextmanager
def started(*words, **options):
    """A running voxclust, which does not outlive the test."""
    process = subprocess.Popen(["voxclust", *map(str, words)], stdout=subprocess.PIPE,
                               stderr=subprocess.PIPE, **options)
    with process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def stopped(fault, *words):
    """The same, held still by a fault whose action is to stop."""
    with started(*words, env=with_fault(fault)) as process:
        state = os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        assert state.si_code == os.CLD_STOPPED, process.stderr.read()
        yield process


Outcome = namedtuple("Outcome", "status struck blocks files errors warnings")


@contextmanager
def fault_server():
    """Gives a function that runs a command in a folder, with a fault or without."""
    with subprocess.Popen([BUILD / "fault-server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          env=dict(os.environ, OPENBLAS_NUM_THREADS="1", LD_BIND_NOW="1"),
                          text=True, errors="replace") as server:

        def run(folder, command, fault="none 1"):
            print(os.path.abspath(folder), fault, *command.split(), sep="\t", file=server.stdin,
                  flush=True)
            errors, warnings = [], []
            for line in server.stdout:
                if line.startswith("= "):
                    return Outcome(*map(int, line.split()[1:]), errors, warnings)
                (warnings if ": warning: " in line else errors).append(line)
            raise EOFError("".join(errors))

        yield run


@functools.lru_cache(maxsize=8)
def voxels_in(minc):
    return read_minc(io.BytesIO(minc)).tobytes()


def contents(folder):
    """Every file below a folder, with as much of it as two equal runs must agree on."""
    found = files(folder)
    for name, data in found.items():
        if name.endswith(".mnc") and ".voxclust-" not in name:
            found[name] = voxels_in(data)
        elif name == "model.json":
            found[name] = str([json.loads(data).get(member) for member in ("centres", "cells")])
        elif "store/" not in f"{folder}/{name}" and name not in TABLES:
            found[name] = None
    return found


def published(found):
    """Leaves out what a run keeps only for itself."""
    return {name: data for name, data in found.items()
            if ".voxclust-" not in name and not name.endswith(".partial")}


def inodes(folder):
    """Tells which files a run has replaced."""
    return {str(path.relative_to(folder)): (path.stat().st_ino, path.stat().st_mtime_ns)
            for path in Path(folder).rglob("*") if path.is_file()}


def replaced(folder, before):
    return {name for name, inode in inodes(folder).items() if before.get(name) != inode}


def killed(fault, *words, stdin=b"", **more):
    """Runs voxclust up to a fault whose action is to kill."""
    result = call("voxclust", *words, stdin=stdin, env=with_fault(fault, **more))
    assert result.returncode == -signal.SIGKILL, result.stderr


def flip_bit(path, at=None, bit=0):
    data = bytearray(Path(path).read_bytes())
    data[len(data) // 2 if at is None else at] ^= 1 << bit
    Path(path).write_bytes(data)
