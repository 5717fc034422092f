"""`cells` against CaImAn on the same cores: on a movie of somata, on a small volume, and on the
movie that comes with CaImAn, whose cells are drawn in cells-demo.png in the build folder.

CaImAn is installed from conda-forge into BENCH_CAIMAN, unless it is there. That needs micromamba.
BENCH_MOVIE and BENCH_VOLUME take other shapes."""

import json
import os
import shlex
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage, sparse

from harness import BUILD, HERE, conda, measure_tree, race, run, sh, target, warm
from scoring import match, members, read_cells, share_found
from support import read_minc
from tissues import CORTEX, plant

CAIMAN = Path(os.environ.get("BENCH_CAIMAN", BUILD / "caiman")).resolve()
EXAMPLES = CAIMAN / "share" / "caiman"
MOVIE = os.environ.get("BENCH_MOVIE", "600,512,512")
VOLUME = os.environ.get("BENCH_VOLUME", "600,12,48,48")


def settings(radii, patch, overlap, n_cells):
    """Those of CaImAn's demo_pipeline and its demo for volumes, with the true size and decay of
    the cells, and room in each patch for more of them than are active."""
    flat = len(radii) == 2
    return {"data": {"fr": 10, "decay_time": 1.0},
            "init": {"gSig": radii, "K": n_cells, "nb": 2 if flat else 1, "tsub": 2,
                     "ssub": 2 if flat else 1},
            "patch": {"rf": patch // 2, "stride": overlap, "only_init": True},
            "preprocess": {"p": 1}, "temporal": {"p": 1},
            "merging": {"merge_thr": 0.85 if flat else 0.8},
            "quality": {"min_SNR": 2 if flat else 3, "rval_thr": 0.85 if flat else 0.6,
                        "use_cnn": flat, "min_cnn_thr": 0.99, "cnn_lowest": 0.1}}


def caiman(movie, settings_file):
    """Gives the result, all its footprints, and which it accepts. As for the true cells, a
    footprint is the voxels with a fifth of its peak."""
    words = [CAIMAN / "bin" / "python", "-B", HERE / "cells_peer.py", movie, settings_file,
             len(os.sched_getaffinity(0)), "caiman.npz"]
    result = measure_tree(shlex.join(map(str, words)))
    saved = np.load("caiman.npz")
    weights = sparse.csr_matrix((saved["data"], saved["indices"], saved["indptr"]),
                                (len(saved["indptr"]) - 1, saved["shape"].prod()))
    peaks = np.repeat(weights.max(axis=1).toarray().ravel(), np.diff(weights.indptr))
    weights.data = (weights.data >= peaks / 5).astype(float)
    weights.eliminate_zeros()
    return result, weights, saved["accepted"].astype(int)


def compare(options, axes, their_settings):
    truth = plant(options)
    tifffile.imwrite("in.tif", read_minc("tissue.mnc"), imagej=True, metadata={"axes": axes})
    Path("settings.json").write_text(json.dumps(their_settings))
    theirs, footprints, accepted = caiman("in.tif", "settings.json")
    ours = race({"cells": "voxclust cells in.tif out"}, before=lambda: warm("in.tif"))["cells"]
    cells = members(read_cells("out"))
    print(f"{truth.active.sum()} active cells in {truth.cells.shape} voxels:\n\n"
          "| | Time (s) | Peak (MiB) | Cells | Active cells found |\n" + "| --- " * 5 + "|")
    for name, result, found in (("voxclust", ours, cells), ("CaImAn", theirs, footprints[accepted]),
                                ("CaImAn, with those it rejects", theirs, footprints)):
        print(f"| {name} | {result.seconds:.2f} | {result.mebibytes:.0f} | "
              f"{np.count_nonzero(found.getnnz(axis=1))} | {share_found(truth, found):.1%} |")
    print()
    target("times as fast as CaImAn", theirs.seconds / ours.seconds, least=100)
    target("share of its memory", ours.mebibytes / theirs.mebibytes, most=0.25)
    target("active cells found", share_found(truth, cells),
           least=share_found(truth, footprints[accepted]))


def movie():
    compare(f"--seed 501 --shape {MOVIE} {CORTEX} --assemblies 4", "TYX",
            settings([6, 6], patch=64, overlap=13, n_cells=10))


def volume():
    compare(f"--seed 502 --shape {VOLUME} --diameter 8 --assemblies 2", "TZYX",
            settings([2, 4, 4], patch=36, overlap=10, n_cells=20))


def outlined(image, groups, zoom=8):
    """The image in grey, with the outline of each footprint in its group's colour."""
    low, high = np.percentile(image, [1, 99.5])
    block = np.ones((zoom, zoom), bool)
    grey = np.kron(255 * ((image - low) / (high - low)).clip(0, 1), block)
    picture = np.repeat(grey[..., None], 3, axis=2).astype(np.uint8)
    for colour, footprints in groups:
        for footprint in footprints:
            inside = np.kron(footprint.toarray().reshape(image.shape) > 0, block)
            picture[inside & ~ndimage.binary_erosion(inside, iterations=2)] = colour
    return np.pad(picture, ((4, 4), (4, 4), (0, 0)), constant_values=255)


def write_png(path, picture):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
    header = struct.pack(">IIBBBBB", picture.shape[1], picture.shape[0], 8, 2, 0, 0, 0)
    rows = b"".join(b"\0" + row.tobytes() for row in picture)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + header) +
                     chunk(b"IDAT" + zlib.compress(rows)) + chunk(b"IEND"))


def demo():
    shutil.copy(EXAMPLES / "example_movies" / "demoMovie.tif", "demo.tif")
    _, footprints, accepted = caiman(
        "demo.tif", EXAMPLES / "demos" / "general" / "params_demo_caiman_basic_with_patches.json")
    sh("voxclust cells --quiet --clobber --axes tyx demo.tif out")
    theirs, somata = footprints[accepted], members(read_cells("out", ["soma"]))
    others = members(read_cells("out", ["process", "artefact"]))
    partner = match(theirs, somata)
    green, orange, blue = (0, 220, 100), (255, 140, 0), (80, 150, 255)
    image = read_minc("out/mean.mnc").squeeze()
    write_png(BUILD / "cells-demo.png", np.hstack([
        outlined(image, [(green, theirs[partner >= 0]), (orange, theirs[partner < 0])]),
        outlined(image, [(blue, others), (orange, somata), (green, somata[partner[partner >= 0]])])
    ]))
    print(f"\n{BUILD / 'cells-demo.png'} has CaImAn's {len(accepted)} cells on the left, and our "
          f"{np.count_nonzero(somata.getnnz(axis=1))} somata on the right: green if both have it, "
          "orange if not, and blue for our other kinds.\n")
    target("CaImAn's cells that are found as somata", np.mean(partner >= 0), least=0.8)


conda(CAIMAN, "caiman")
run(movie, volume, demo)
