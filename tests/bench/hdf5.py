"""`fit` from recordings of many datasets against one of like chunks, and `export` against h5py.

BENCH_SHAPE takes another shape for the first, and BENCH_TISSUE for the second."""

import os
import shlex
import sys
from pathlib import Path

import h5py
import numpy as np
from harness import field, race, run, sh, target, warm

SHAPE = os.environ.get("BENCH_SHAPE", "400,16,256,512")
TISSUE = os.environ.get("BENCH_TISSUE", "1200,40,512,640")
DEFLATED = {"compression": 1, "shuffle": True}


def h5py_script(code):
    lines = ["import time, h5py, numpy as np", "start = time.perf_counter()", *code,
             "print('seconds:', time.perf_counter() - start)"]
    return shlex.join([sys.executable, "-c", "\n".join(lines)])


def save_bigdataviewer(file, data, chunks):
    file["s00/resolutions"] = file["s00/subdivisions"] = np.ones((1, 3))
    for t, frame in enumerate(data):
        file.create_dataset(f"t{t:05}/s00/0/cells", data=frame.view("i2"), chunks=chunks[1:],
                            **DEFLATED)


def save_nwb_planes(file, data, chunks):
    file.attrs["nwb_version"] = "2.7.0"
    for z in range(data.shape[1]):
        series, frames = file.create_group(f"acquisition/Plane{z}"), data[:, z].swapaxes(1, 2)
        series.attrs["neurodata_type"] = "TwoPhotonSeries"
        series["timestamps"] = np.arange(len(data)) / 2
        series.create_dataset("data", data=frames, chunks=(chunks[0], *frames.shape[1:]),
                              **DEFLATED)


def reading():
    sh(f"voxclust simulate --quiet --shape {SHAPE} - > in.raw")
    data = np.memmap("in.raw", "u2", "r", shape=tuple(map(int, SHAPE.split(","))))
    read_all = h5py_script([
        "def read(name, item):",
        "    if isinstance(item, h5py.Dataset): item[...]",
        "h5py.File('in.h5').visititems(read)"])
    for name, save, chunks in [
            ("BigDataViewer", save_bigdataviewer, (1, *np.minimum(data.shape[1:], (16, 64, 64)))),
            ("NWB by planes", save_nwb_planes, (8, 1, *data.shape[2:]))]:
        with h5py.File("in.h5", "w") as file, h5py.File("one.h5", "w") as one:
            save(file, data, chunks)
            one.create_dataset("all", data=data, chunks=chunks, **DEFLATED).attrs["axes"] = "tzyx"
        results = race({name: "voxclust fit --quiet in.h5 out 2>/dev/null",
                        "one dataset": "voxclust fit --quiet one.h5 out",
                        "h5py, only reading": read_all}, before=lambda: warm("in.h5", "one.h5"))
        target(f"{name} over one dataset",
               results[name].seconds / results["one dataset"].seconds, most=1.3)


def exporting():
    """h5py writes only the traces, with the same filters, and holds them all."""
    found = sh(f"voxclust simulate --quiet --tissue --members 0.5 --lone 0.5 --shape {TISSUE} - | "
               f"voxclust cells --shape {TISSUE} --type uint16 - found")
    print(field(found, "cells"), f"cells; {Path('found/traces.npy').stat().st_size:,} bytes")
    export = "voxclust export --quiet --clobber --session-start 2024-05-17T09:30Z --rate 2 found"
    results = race({
        "export": f"{export} a.nwb 2>/dev/null",
        "export in 64M": f"{export} b.nwb --memory 64M 2>/dev/null",
        "h5py": h5py_script([
            "with h5py.File('c.h5', 'w') as file:",
            f"    file.create_dataset('data', data=np.load('found/traces.npy').T, **{DEFLATED})"])})
    target("times as fast as h5py", results["h5py"].seconds / results["export"].seconds, least=2)
    target("peak in MiB", results["export in 64M"].mebibytes, most=64)
    masks = "processing/ophys/ImageSegmentation/PlaneSegmentation/voxel_mask"
    with h5py.File("a.nwb") as ample, h5py.File("b.nwb") as scant:
        print(f"{len(ample[masks]):,} voxels in masks")
        target("that differ in 64M", (ample[masks][:] != scant[masks][:]).sum(), most=0)


run(reading, exporting)
