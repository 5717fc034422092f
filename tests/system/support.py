"""What the end-to-end tests share. Each test starts in an empty folder, with voxclust on PATH."""

import csv
import json
import os
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import zarr

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("VOXCLUST_BUILD", SOURCE / "build"))
REFERENCE = SOURCE / "tests" / "reference"

# Sanitizers change how much memory a program takes, and cannot share it with a preloaded library.
SANITIZED = bool(os.environ.get("VOXCLUST_SANITIZED"))
THOROUGH = bool(os.environ.get("VOXCLUST_THOROUGH"))
PORTABLE = os.environ.get("VOXCLUST_PORTABLE") == "yes"  # configured with --enable-portable

# Marks for tests that take long; docs/testing.md tells where each runs.
slow = pytest.mark.skipif(SANITIZED, reason="too slow under a sanitizer")
heavy = pytest.mark.skipif(SANITIZED and not THOROUGH,
                           reason="runs under sanitizers in make check-thorough")
thorough = pytest.mark.skipif(not THOROUGH, reason="runs in make check-thorough")


def linux_only(what):
    """A mark for tests of what the portable build leaves out."""
    return pytest.mark.skipif(PORTABLE, reason=f"the portable build has no {what}")


def sample(name):
    """The path of a public sample volume; skips the test if there are none."""
    folder = os.environ.get("VOXCLUST_SAMPLES")
    if not folder:
        pytest.skip("VOXCLUST_SAMPLES is not set")
    return Path(folder) / name


def call(*words, stdin=b"", **options):
    """Runs a program, and gives its result with the output as text."""
    result = subprocess.run([str(w) for w in words], input=stdin, capture_output=True, **options)
    result.stdout = result.stdout.decode(errors="replace")
    result.stderr = result.stderr.decode(errors="replace")
    return result


def tool(*words, **options):
    """The same for a program that must succeed."""
    result = call(*words, **options)
    assert result.returncode == 0, result.stderr
    return result


def peer(script, *words):
    """Runs a script in the Python that has pynwb and the like; skips the test if there is none."""
    python = os.environ.get("VOXCLUST_PEERS")
    if not python:
        pytest.skip("VOXCLUST_PEERS is not set")
    return tool(python, "-c", script, *words)


def shell(script):
    return tool("bash", "-eo", "pipefail", "-c", script)


def examples_in(path):
    """The lines that begin with "$ ", and those that continue them."""
    text = path.read_text()
    if path.suffix != ".md":
        text = text.replace(r"\e", "\\").replace(r"\&", "").replace(r"\-", "-")
        text = text.replace(r"\(aq", "'").replace(r"\(dq", '"')
    return "\n".join(re.findall(r"^\$ ((?:.*[\\|]\n)*.*)", text, re.M))


def voxclust(*words, **options):
    return tool("voxclust", *words, **options)


def refused(*words, code=1, **options):
    """Runs voxclust, which must fail with a message of one line. Gives that line."""
    result = call("voxclust", *words, **options)
    lines = [line for line in result.stderr.splitlines() if ": warning: " not in line]
    assert (result.returncode, len(lines)) == (code, 1), result.stderr
    return lines[0]


def write_minc(path, data, axes="time,zspace,yspace,xspace", times=None, **dataset_options):
    """Writes an array as MINC2, unscaled. The options are those of h5py's create_dataset."""
    with h5py.File(path, "w") as file:
        for name, length in zip(axes.split(","), data.shape):
            irregular = name == "time" and times is not None
            values = times if irregular else 0
            axis = file.create_dataset(f"minc-2.0/dimensions/{name}", data=values)
            axis.attrs["length"] = np.uint32(length)
            axis.attrs["spacing"] = np.bytes_("irregular" if irregular else "regular__")
            if irregular:
                axis.attrs["dimorder"] = np.bytes_("time")
        file.create_group("minc-2.0/info")
        group = file.create_group("minc-2.0/image/0")
        image = group.create_dataset("image", data=data, **dataset_options)
        image.attrs["dimorder"] = np.bytes_(axes)
        limits = np.iinfo(data.dtype) if data.dtype.kind in "iu" else None
        ends = (limits.min, limits.max) if limits else (0, 1)
        if limits:
            image.attrs["valid_range"] = np.array(ends, float)
        group["image-min"], group["image-max"] = map(float, ends)


def read_minc(path):
    """The stored voxels of a MINC2 file."""
    with h5py.File(path, "r") as file:
        return file["minc-2.0/image/0/image"][...]


def coefficients(store):
    return zarr.open(str(store), mode="r")["coefficients"][...]


def model(outdir):
    return json.loads((Path(outdir) / "model.json").read_text())


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def files(folder):
    """Every file below a folder, with its bytes."""
    found, top = {}, os.path.join(folder, "")
    for parent, _, names in os.walk(top):  # several times as fast as pathlib
        for path in filter(os.path.isfile, (os.path.join(parent, name) for name in names)):
            with open(path, "rb", buffering=0) as file:
                found[path[len(top):]] = file.read()
    return dict(sorted(found.items()))


def agreement(first, second, *options):
    return float(voxclust("compare", *options, first, second).stdout)


def peak_memory(*words, **options):
    """Runs voxclust, and gives its peak resident memory in MiB as the system saw it."""
    result = tool("/usr/bin/time", "-f", "%M", "voxclust", *words, **options)
    return int(result.stderr.split()[-1]) / 1024
