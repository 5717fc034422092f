"""zarr-python's side of ome.py. It runs in the Python that has zarr 3."""

import sys
import time

import numpy as np
import zarr
from numcodecs import Blosc

# Zarr's version and the options of create_array, for t, c, z, y and x.
FORMS = {
    "planes-lz4": (2, {"chunks": (1, 1, 1, 512, 512), "compressors": Blosc("lz4", 5)}),
    "blocks-blosc-zstd": (2, {"chunks": (8, 1, 2, 128, 128), "compressors": Blosc("zstd", 5)}),
    "planes-zstd": (3, {"chunks": (1, 1, 1, 512, 512)}),
    "shards-zstd": (3, {"chunks": (4, 1, 2, 64, 64), "shards": (32, 1, 2, 512, 512)}),
}


def write(form, raw, shape):
    version, options = FORMS[form]
    data = np.memmap(raw, "u2", "r", shape=tuple(map(int, shape.split(","))))[:, None]
    kinds = ["time", "channel", "space", "space", "space"]
    image = {"axes": [{"name": name, "type": kind} for name, kind in zip("tczyx", kinds)],
             "datasets": [{"path": "0", "coordinateTransformations":
                           [{"type": "scale", "scale": [1.0] * 5}]}]}
    if version == 2:
        attributes = {"multiscales": [{"version": "0.4", **image}]}
        options = {**options, "chunk_key_encoding": {"name": "v2", "separator": "/"}}
    else:
        attributes = {"ome": {"version": "0.5", "multiscales": [image]}}
        options = {**options, "dimension_names": list("tczyx")}
    group = zarr.create_group(form, zarr_format=version, attributes=attributes)
    array = group.create_array("0", shape=data.shape, dtype=data.dtype, **options)
    for frame in range(0, len(data), 32):
        array[frame:frame + 32] = data[frame:frame + 32]


def read(form, n_frames):
    """Whole chunks and shards, n_frames at a time. Python's start and its imports are left out."""
    start, n_frames = time.perf_counter(), int(n_frames)
    array = zarr.open_array(f"{form}/0", mode="r")
    for frame in range(0, array.shape[0], n_frames):
        array[frame:frame + n_frames]
    print("seconds:", time.perf_counter() - start)


def forms():
    print(*FORMS)


{"forms": forms, "write": write, "read": read}[sys.argv[1]](*sys.argv[2:])
