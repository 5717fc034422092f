"""A full-covariance mixture with k = 10 and d = 100 on the paper's 1,785,000 voxels, against
scikit-learn. MIXTURE_SHAPE takes another T,Z,Y,X."""

import os
import re
import statistics
import sys

import numpy as np
import zarr

from harness import HERE, REPEATS, field, measure, race, recovery, run, sh, target

SHAPE = os.environ.get("MIXTURE_SHAPE", "400,51,175,200")
COMMAND = "voxclust cluster --model gmm -k 10 --memory 1G store out"

# A forced OpenBLAS kernel may slow the peer.
PEER = (f"-u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE {sys.executable} -B {HERE}/mixture_peer.py "
        "rows.npy start/model.json")


def compare(noise):
    """Like ours, the peer starts from k-means; it trims nothing."""
    sh(f"voxclust simulate --quiet --shape {SHAPE} --populations 10 --background 0 --noise {noise} "
       f"--clobber --truth truth.mnc - | "
       f"voxclust fit --quiet --clobber --shape {SHAPE} --type uint16 --basis 100 - store")
    np.save("rows.npy", np.ascontiguousarray(zarr.open("store", "r")["coefficients"][...]))
    sh("voxclust cluster --quiet --clobber -k 10 store start")
    theirs = race({"a step of GaussianMixture": PEER}).popitem()[1]
    results = [measure(COMMAND) for _ in range(REPEATS)]
    step = statistics.median(float(re.search(r"in (\S+) s", field(result.output, "EM"))[1])
                             for result in results)
    print(f"- noise {noise}: a step takes {step:.2f} s, and the whole command "
          f"{statistics.median(result.seconds for result in results):.1f} s "
          f"({field(results[-1].output, 'EM').split(',')[0]})")
    target("times as fast as a step of GaussianMixture", theirs.seconds / step, least=3)
    target("peak memory in MiB", max(result.mebibytes for result in results), most=1024)


def clear():
    compare(noise=1)
    target("adjusted Rand index", recovery("truth.mnc", "out"), least=0.99)


def noisy():
    # The slowest case: a voxel whose label is in doubt is weighed twice and joins several sums.
    compare(noise=25)


run(clear, noisy)
