"""Eighteen animals of 100,000 cells, pooled. BENCH_ANIMALS and BENCH_CELLS take other numbers.

Each has 400 assemblies of 100 cells, of which 100 are shared by all. Finding those would take half
an hour, so the folders are written directly, as voxclust-results(5) describes them. They have 4,800
frames at 2 Hz or 7,200 at 3 Hz. The second part leaves two of them as cells, for pool to group."""

import json
import os
import shlex
import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from harness import race, run, target
from scipy.signal import lfilter

N_ANIMALS = int(os.environ.get("BENCH_ANIMALS", 18))
N_CELLS = int(os.environ.get("BENCH_CELLS", 100000))
K, D = N_CELLS // 250, 256
N_SHARED = K // 4


def checksum(value):
    """As voxclust-store(5) defines it."""
    if isinstance(value, dict):
        members = (zlib.crc32(k.encode() + struct.pack("<I", checksum(v)))
                   for k, v in value.items())
        return zlib.crc32(b"o" + struct.pack("<I", sum(members) % 2 ** 32))
    if isinstance(value, list):
        return zlib.crc32(b"a" + b"".join(struct.pack("<I", checksum(v)) for v in value))
    if isinstance(value, str):
        return zlib.crc32(b"s" + value.encode())
    return zlib.crc32(struct.pack("<cq", b"i", value) if isinstance(value, int)
                      else struct.pack("<cd", b"r", value))


def courses(random, n):
    events = (random.random((n, D)) < 0.1) * random.lognormal(0, 0.4, (n, D))
    traces = lfilter([1], [1, -0.4], events)
    return np.float32((traces - traces.mean(axis=1, keepdims=True)) / traces.std())


def write_animal(i, is_grouped):
    """Gives each cell's true assembly; the first N_SHARED are the same in all."""
    random, folder = np.random.default_rng([1, i]), Path(f"fish{i}")
    own = [np.zeros((1, D), np.float32), courses(np.random.default_rng(0), N_SHARED),
           courses(random, K - N_SHARED)]
    labels = random.permutation(np.repeat(range(K + 1), [N_CELLS - 100 * K] + [100] * K))
    rows = np.zeros((N_CELLS, 8 + D), np.float32)
    rows[:, 6] = 1
    rows[:, 8:] = 2 * np.vstack(own)[labels] + random.standard_normal((N_CELLS, D), np.float32)
    folder.mkdir(exist_ok=True)
    np.save(folder / "model-cells.npy", rows)
    pd.DataFrame({"cell": range(1, N_CELLS + 1), "voxels": 0, "x": 1.5, "y": 1.5, "z": 1.5,
                  "snr": 1.5, "kind": "soma", "assembly": labels, "correlation": 0.9}
                 ).to_csv(folder / "cells.csv", index=False)
    pd.DataFrame({"assembly": range(1, K + 1), "cells": 100, "coherence": 0.9, "p": 1e-6,
                  "stability": 1}).to_csv(folder / "assemblies.csv", index=False)
    times = np.linspace(0, 2400, 2400 * (2 + i % 2))
    model = {"format": "voxclust-assemblies" if is_grouped else "voxclust-cells", "k": K,
             "format_version": 1, "table": "cells.npy",
             "cells": {"count": N_CELLS, "crc32": zlib.crc32(rows)},
             "basis": {"type": "bspline", "size": D, "detrend": "none", "frames": len(times),
                       "times": times.tolist()}}
    (folder / "model.json").write_text(json.dumps({**model, "checksum": checksum(model)}))
    return labels


def pool(n, is_grouped):
    truth = np.concatenate([write_animal(i, is_grouped) for i in range(n)])
    script = f"voxclust pool {shlex.join(f'fish{i}' for i in range(n))} out"
    result = race({f"{n} animals of {N_CELLS:,} cells": script}, repeats=1).popitem()[1]
    print(result.output)
    found, labels = pd.read_csv("out/assemblies.csv"), pd.read_csv("out/cells.csv").assembly
    is_shared, n_in_all = (truth > 0) & (truth <= N_SHARED), (found.recordings == n).sum()
    usual = labels[is_shared].groupby(truth[is_shared]).transform("median")
    target("peak in MiB", result.mebibytes, most=2048)
    target("assemblies in all animals", n_in_all, least=N_SHARED)
    target("assemblies in more than one", (found.recordings > 1).sum(), most=N_SHARED)
    target("shared cells in the right one",
           ((labels[is_shared] == usual) & usual.between(1, n_in_all)).mean(), least=0.99)


def grouped():
    pool(N_ANIMALS, True)


def ungrouped():
    pool(2, False)


run(grouped, ungrouped)
