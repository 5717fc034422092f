"""A whole brain of tissue from `simulate` through a pipe to assemblies, and a tenth of it.

It has 640 x 130 x 300 voxels, 4,800 frames, 100,000 cells and 500 assemblies. BENCH_SHAPE takes
another T,Z,Y,X, with Z a multiple of 10, and keeps the density of both. BENCH_PARTS=stored times
only the steps after the fit, on a tenth of the planes."""

import os
import re
import shlex

from harness import field, race, run, sh, target, warm
from scoring import TRUTH_OPTIONS, score

T, Z, Y, X = map(int, os.environ.get("BENCH_SHAPE", "4800,300,130,640").split(","))
VOXELS_A_CELL, CELLS_AN_ASSEMBLY = 300 * 130 * 640 / 100000, 200


def tissue(shape, planes):
    """Gives the number of cells, and the command that pipes them."""
    n_cells = round(planes * Y * X / VOXELS_A_CELL)
    return n_cells, (f"voxclust simulate --quiet --clobber --tissue {shape} --cells {n_cells} "
                     f"--assemblies {max(round(n_cells / CELLS_AN_ASSEMBLY), 1)} "
                     f"{shlex.join(TRUTH_OPTIONS)} -")


def stored():
    shape = f"--shape {T},{Z // 10},{Y},{X}"
    for d in 160, 256:
        sh(f"{tissue(shape, Z // 10)[1]} | voxclust fit --quiet --clobber --basis {d} "
           f"--detrend none {shape} --type uint16 - store")
        result = race({f"d = {d}": "voxclust assemblies store out"}, lambda: warm("store"))
        print(f"- {field(result.popitem()[1].output, 'timing')}")


def analyse(planes):
    """Gives the result, its score, and the seconds of each step."""
    shape = f"--shape {T},{planes},{Y},{X}"
    n_cells, feed = tissue(shape, planes)
    script = f"{feed} | voxclust assemblies {shape} --type uint16 - out"
    result = race({f"{n_cells:,} cells": script}, repeats=1).popitem()[1]
    steps = re.findall(r"(\w+) ([\d.]+) s", field(result.output, "timing"))
    scored = score("out")
    print(result.output)
    print(f"- score {scored.f1:.3f}; {scored.k} assemblies for {scored.true_k}; {scored.found:.1%} "
          f"of the active cells found; {scored.silent:.2%} of the silent voxels labelled")
    return result, scored, {name: float(seconds) for name, seconds in steps}


def after_the_fit(steps):
    return steps["cells"] + steps["assemblies"] + steps["writing"]


def main():
    small, _, small_steps = analyse(Z // 10)
    result, scored, steps = analyse(Z)
    target("peak in MiB", result.mebibytes, most=2048)
    target("score", scored.f1, least=0.9)
    # The fit waits for `simulate`, which shares its cores.
    target("what follows the fit, over the fit", after_the_fit(steps) / steps["fit"], most=2)
    target("time of ten times the cells", result.seconds / small.seconds, most=15)
    target("the same, after the fit", after_the_fit(steps) / after_the_fit(small_steps), most=15)


run(stored, main)
